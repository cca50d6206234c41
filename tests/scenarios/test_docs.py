import re
from pathlib import Path

import pytest

import scenarios

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = (DOCS / "scenario.md").read_text(encoding="utf-8")
GUIDE = (DOCS / "files.md").read_text(encoding="utf-8")
PLACES = {
    "traffic": "slices.0.flows.0.",
    "load": "slices.0.flows.0.",
    "channel": "cells.0.",
    "topology": "",
    "cells": "",
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_reference_names_every_key():
    schema = scenarios.json_schema()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())}
    assert {key for key in keys if f"`{key}`" not in REFERENCE} == set()


def test_the_examples_of_the_reference_run(refusal):
    plant, events = blocks(REFERENCE, "yaml")
    assert len(scenarios.parse(plant + events).events) == 2
    problem = refusal(scenarios.parse, plant.replace("30 ms", "30"), origin="plant.yaml")
    assert [f"{problem}\n"] == blocks(REFERENCE, "text")
    exec(*blocks(REFERENCE, "python"), {})


@pytest.mark.parametrize("example", blocks(GUIDE, "yaml"), ids=lambda example: example.partition(":")[0])
def test_the_examples_of_the_guide_read_their_files(example, edited, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"```\w+ (\S+)\n(.*?)```", GUIDE, re.DOTALL):
        Path(name).write_text(content)
    ((key, value),) = scenarios.read_document(example).items()
    assert edited({PLACES[key] + key: value}).sources[0].rows_used == (3 if key == "load" else 2)
