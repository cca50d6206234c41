import json
import stat
from pathlib import Path

import pytest

import scenarios
from qoslice.live import split
from qoslice.live.protocol.files import NetworkFile, read
from qoslice.problem.network import Network

RING = """graph [
  node [ id 0 label "hub" Latitude 53.3 Longitude -6.3 ]
  node [ id 1 label "far" Latitude 53.2 Longitude -6.2 ]
  edge [ source 0 target 1 ]
]"""


def priced(transport=1.0, core=1.0, ran=1.0):
    """Metro with every kind of cost, and a factor on each domain's."""
    document = scenarios.read_document(scenarios.builtin_text("metro"))
    for key, factor in ("upfs", core), ("links", transport), ("cells", ran):
        for resource in document[key]:
            energy = {"idle": f"{100 * factor} W", "peak": f"{300 * factor} W", "price": 0.01 * factor}
            resource.update(price=resource["price"] * factor, congestion=0.5 * factor, energy=energy)
    document["description"] = f"The trunk costs {0.01 * transport}."
    document["topology"] = {"file": "ring.gml", "capacity": "1 Gbit/s", "price": 0.03 * transport}
    document["slices"][0]["flows"][0]["at"] = ["north", "far"]
    return document


def written(folder, document, **how):
    """Each party's file, less what is drawn at random."""
    (folder / "ring.gml").write_text(RING)
    (folder / "scenario.json").write_text(json.dumps(document))
    files = split(folder / "scenario.json", folder / "live", **how)

    def plain(entries):
        return {
            key: value for key, value in entries.items() if key not in ("run", "token", "secret", "secrets")
        }

    paths = {"network": files.network, **files.domains}
    return {name: json.loads(path.read_text(), object_hook=plain) for name, path in paths.items()}


@pytest.mark.parametrize("domain", ["core", "transport", "ran"])
def test_a_domains_prices_reach_its_own_file_and_no_other(tmp_path, domain):
    before, after = written(tmp_path, priced()), written(tmp_path, priced(**{domain: 3.0}))
    assert [name for name in before if before[name] != after[name]] == [domain]


def test_the_safe_start_for_following_depends_on_no_price(tmp_path, tandem):
    before = written(tmp_path, tandem, interval="1 h")
    tandem["upfs"][0]["price"] *= 30
    after = written(tmp_path, tandem, interval="1 h")
    assert [name for name in before if before[name] != after[name]] == ["core"]


def test_a_domain_learns_only_its_own_resources_and_the_slas_that_it_carries(tmp_path):
    ran = written(tmp_path, priced())["ran"]
    assert {holding["resource"] for holding in ran["domain"]["holdings"]} == {"north", "east", "south"}
    assert list(ran["neighbours"]) == ["transport"]
    assert not any(word in json.dumps(ran) for word in ("trunk", "upf", "far", "core"))


def test_the_networks_file_gives_the_same_network_with_no_price(tmp_path):
    written(tmp_path, priced())
    path = tmp_path / "live" / "network.json"
    rebuilt = read(NetworkFile, path).load_scenario(path)
    assert {resource.price for resource in rebuilt.resources} == {0}
    assert Network.of(rebuilt).goals == Network.of(scenarios.load(tmp_path / "scenario.json")).goals


def test_each_secret_is_known_to_two_parties_and_files_to_their_owner(tmp_path):
    files = split("metro", tmp_path)
    texts = {name: path.read_text() for name, path in {"network": files.network, **files.domains}.items()}
    for name in files.domains:
        file = json.loads(texts[name])
        for other, peer in {"network": file["network"], **file["neighbours"]}.items():
            assert {party for party, text in texts.items() if peer["secret"] in text} == {name, other}
        assert [party for party, text in texts.items() if file["token"] in text] == [name]
    assert {stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()} == {0o600}


@pytest.mark.parametrize("names", [("network", "../up"), ("Core", "core"), ("核心", "传输")])
def test_any_domain_names_get_files_of_their_own_inside_the_folder(tmp_path, tandem, names):
    tandem["upfs"][0]["domain"], tandem["links"][0]["domain"] = names
    files = written(tmp_path, tandem)
    assert len({Path(path).name.lower() for path in (tmp_path / "live").iterdir()}) == 3
    assert {file["domain"]["name"] for file in files.values() if "domain" in file} == set(names)
