import re
from pathlib import Path

import pytest

import scenarios
from qoslice.live.agent.checkpoint import Checkpoint
from qoslice.live.plant.passages import read_passages
from qoslice.live.protocol.files import DomainFile, NetworkFile
from qoslice.live.protocol.wire import Gossip, Reply, Report, Window
from qoslice.problem.network import Network

PAGE = (Path(__file__).parents[3] / "docs" / "live.md").read_text(encoding="utf-8")


def block(label):
    (found,) = re.findall(rf"```{label}\n(.*?)```", PAGE, re.DOTALL)
    return found


def test_the_example_of_following_runs():
    names = {}
    exec(block("python"), names)
    assert (names["plan"].status, names["plan"].rounds) == ("met", 24)


@pytest.mark.parametrize("kind", [Gossip, Report, Reply])
def test_the_example_messages_are_whole(kind):
    message = kind.model_validate_json(block(f"json {kind.__name__.lower()}"))
    assert message.model_fields_set == kind.model_fields.keys()


@pytest.mark.parametrize("kind", [Window, DomainFile, NetworkFile, Checkpoint])
def test_every_key_is_named(kind):
    assert [key for key in kind.model_fields if f"`{key}`" not in PAGE] == []


def test_the_example_records_are_read(tmp_path):
    (path := tmp_path / "packets-1.csv").write_text(block("csv"))
    network = Network.of(scenarios.load("tandem"))
    assert read_passages(path, network).late(network.goals[0]) == 0.5
