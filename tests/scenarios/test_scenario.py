import pickle
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest

import scenarios
from scenarios import Direction, Size, load, parse

FLOW = "slices.0.flows.0"


def test_metro_is_read_in_base_units_with_its_defaults():
    metro = load("metro")
    control, _, web = metro.slices
    assert (metro.tunnel_overhead, metro.meter_noise, metro.domains) == (
        352,
        0.05,
        ("core", "transport", "ran"),
    )
    assert (metro.links[0].capacity, metro.links[0].delay, metro.upfs[0].byte_time) == (1e10, 8e-4, 32e-9)
    assert (metro.cells[0].node, metro.cells[0].prbs, metro.cells[0].harq_delay) == ("north", 273, 0.004)
    assert (control.upf, control.flows[0].at) == ("upf", ("north", "east", "south"))
    assert control.flows[0].direction is Direction.DOWNLINK
    assert web.flows[0].traffic.size == Size(336_000, exponential=True)


def test_every_built_in_scenario_loads_and_fits_the_json_schema():
    validator = jsonschema_rs.validator_for(scenarios.json_schema())
    for text in [scenarios.starter(), *map(scenarios.builtin_text, scenarios.builtin_names())]:
        validator.validate(scenarios.read_document(text))
    assert [load(name).name for name in scenarios.builtin_names()] == list(scenarios.builtin_names())


@pytest.mark.parametrize(
    ("old", "new"), [("25 ms", "25"), ("layers", "layer"), ("model: video", "model: film")]
)
def test_the_json_schema_catches_what_loading_does(old, new):
    document = scenarios.read_document(scenarios.starter().replace(old, new))
    assert not jsonschema_rs.is_valid(scenarios.json_schema(), document)


def test_a_scenario_without_files_loads_no_heavy_library():
    code = "import scenarios, sys; scenarios.load('metro')\n"
    code += "print({'pandas', 'charset_normalizer'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_loaded_scenario_carries_its_files_through_a_pickle(tmp_path):
    (tmp_path / "logs").mkdir()
    (log := tmp_path / "logs" / "drive.csv").write_text("time,cqi\n0,7\n1,9\n")
    text = scenarios.starter().replace(
        "{snr: 20 dB, fading: 2 dB, coherence: 50 ms}", r"{file: logs\drive.csv}"
    )
    (tmp_path / "mine.yaml").write_text(text)
    scenario = load(tmp_path / "mine.yaml")
    log.unlink()
    copy = pickle.loads(pickle.dumps(scenario))
    assert (copy, hash(copy)) == (scenario, hash(scenario))
    assert copy.cells[0].channel.log.values.tolist() == [7, 9]
    assert (copy.sources[0].file, Path(copy.sources[0].path)) == (r"logs\drive.csv", log)


def test_files_are_read_only_through_the_resolver(saved, refusal):
    path = saved("time,cqi\n0,7\n1,9\n")
    document = scenarios.read_document(scenarios.starter())
    document["cells"][0]["channel"] = {"file": str(path)}
    assert "cannot name data files" in refusal(parse, document).message
    assert refusal(parse, document, files={}.__getitem__).key == "cells[0].channel.file"


def test_a_misspelt_built_in_name_gets_a_suggestion(refusal):
    assert "did you mean 'metro'" in refusal(load, "metor").message
    assert "unknown built-in" in refusal(scenarios.builtin_text, "../starter").message


@pytest.mark.parametrize(
    ("sla", "expected"),
    [
        ({"5qi": 82}, (0.01, 99.99, 1e-4, 0.001)),
        ({"5qi": 3}, (0.05, 98, 1e-3, 0.02)),
        ({"5qi": 74, "delay": "80 ms", "loss": "1 %"}, (0.08, 98, 0.01, None)),
    ],
)
def test_a_5qi_fills_in_what_is_not_written(edited, sla, expected):
    sla = edited({"slices.0.sla": sla}).slices[0].sla
    assert (sla.delay, sla.percentile, sla.loss, sla.core_budget) == expected


@pytest.mark.parametrize(
    ("scs", "written", "expected"),
    [("60 kHz", None, ("FR1", 135)), ("60 kHz", "fr2", ("FR2", 132)), ("120 kHz", None, ("FR2", 66))],
)
def test_the_carrier_follows_ts_38_101(edited, scs, written, expected):
    (cell,) = edited({"cells.0.scs": scs, "cells.0.frequency_range": written}).cells
    assert (cell.frequency_range, cell.prbs) == expected


def test_length_limits_events_and_load_are_resolved(edited):
    scenario = edited(
        {
            "links.0.limits": [{"slice": "video", "min": "30 Mbps", "direction": "Downlink"}],
            "cells.0.limits": [{"slice": "video", "max": "40 %"}],
            "events": [{"at": "2 h", "resource": "backhaul", "capacity": "500 Mbit/s"}],
            f"{FLOW}.load": [0.5, "150 %"],
        }
    )
    assert scenario.links[0].delay == pytest.approx(60 * 5e-6)
    assert (scenario.links[0].limits[0].min, scenario.cells[0].limits[0].max) == (3e7, 0.4)
    assert (scenario.events[0].at, scenario.events[0].capacity) == (7200, 5e8)
    assert [scenario.slices[0].flows[0].profile.at(3600 * hour) for hour in (11, 12, 25)] == [0.5, 1.5, 0.5]


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("version", 2, "version = 2: this release reads scenarios of version 1"),
        ("cells.0.layer", 2, "cells[0].layer = 2: unknown key; did you mean 'layers'?"),
        ("cells.0.price", None, "cells[0].price: is missing"),
        ("cells.0.price", -1, "must not be negative"),
        ("cells.0.price", True, "expected a number"),
        ("cells.0.price", float("nan"), "expected a number"),
        ("cells.0.bandwidth", "55 MHz", "at 30 kHz, NR has 5, 10,"),
        ("cells.0.special_slot", "10:2:3", "must add up to the 14 symbols"),
        ("cells.0.tdd", "DDDD", "has no uplink symbols"),
        ("cells.0.channel.file", "a.csv", "either `snr` or `file`"),
        ("cells.0.channel", {"file": "a.csv", "fading": "1 dB"}, "channel.fading = '1 dB': has no effect"),
        ("cells.0.channel", {"file": "/no/such.csv"}, "no such file"),
        ("cells.0.channel", "drive.csv", "coherence, file"),
        ("cells.0.node", "sight", "no link ends at 'sight'"),
        ("cells.0.energy", {"price": 1, "idle": "9 W", "peak": "5 W"}, "must be at least `idle`"),
        ("cells.0.limits", [{"slice": "vidoe", "max": 0.5}], "did you mean 'video'?"),
        ("cells.0.limits", [{"slice": "video", "min": 0.6, "max": 0.5}], "is more than `max`"),
        ("cells.0.limits", [{"slice": "video", "max": 40}], "at most 1 (100 %)"),
        ("links.0.limits", [{"slice": "video", "min": "2 Gbit/s"}], "more than the capacity"),
        ("links.0.name", "upf", "another resource has this name"),
        ("links.0.delay", "1 ms", "not both"),
        ("links.0.length", None, "give `delay` or `length`"),
        ("slices.1.name", "video", "another slice has this name"),
        ("slices.0.name", "a\nb", "control characters"),
        ("slices.0.upf", "ufp", "did you mean 'upf'?"),
        ("slices.0.sd", 42, "six hexadecimal digits"),
        ("slices.0.sla", {}, "at least one of"),
        ("slices.0.sla", {"delay": "5 ms"}, "needs a `percentile`"),
        ("slices.0.sla", {"5qi": 11}, "no standard 5QI"),
        ("slices.0.sla.percentile", 0.99, "write 99"),
        ("slices.0.sla.percentile", 100, "less than 100"),
        ("slices.0.split", {"ran": 0.8, "core": 0.3}, "add up to 1.1"),
        ("slices.0.split", {"cor": 0.3}, "did you mean 'core'?"),
        ("slices", [], "must not be empty"),
        ("upfs", [{"name": "u", "vcpus": 1, "price": 1, "packet_time": "1 us"}] * 101, "limit of 100"),
        (f"{FLOW}.at", ["siet"], "at[0] = 'siet': unknown cell or node; did you mean 'site'?"),
        (f"{FLOW}.users", 1.5, "whole number"),
        (f"{FLOW}.traffic.model", "vidoe", "traffic.model = 'vidoe': unknown traffic model; did you mean"),
        (f"{FLOW}.traffic.bitrate", "5 MB", "flows[0].traffic.bitrate = '5 MB': 'MB' is no unit"),
        (f"{FLOW}.load", [1, -1], "flows[0].load[1] = -1: must not be negative"),
        ("events", [{"at": "1 s", "join": "video", "leave": "video"}], "exactly one"),
        ("events", [{"at": "1 s", "resource": "backhaul", "capacity": 5}], "needs a unit"),
    ],
)
def test_a_mistake_is_named(edited, path, value, message):
    with pytest.raises(scenarios.ScenarioError) as caught:
        edited({path: value})
    assert message in str(caught.value.problems[0])


def test_a_misspelt_key_is_not_also_reported_missing(refusal):
    assert refusal(parse, scenarios.starter().replace("vcpus", "vpcus")).key == "upfs[0].vpcus"


def test_the_error_survives_a_pickle(edited):
    with pytest.raises(scenarios.ScenarioError) as caught:
        edited({"version": 3})
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("slices.0.sla.maxLatencyMs", "'delay'?"),
        ("slices.0.sla.rtt_ms", "'round_trip'?"),
        ("slices.0.sla.bitrate", "'gbr'?"),
        ("slices.0.jitter", "'jitter', in `sla`?"),
        ("links.0.bandwidth", "'capacity'?"),
        ("cells.0.srPeriod", "'request_period', in `equipment`?"),
    ],
)
def test_a_guessed_key_is_answered_in_any_spelling(edited, refusal, path, advice):
    assert refusal(edited, {path: "5 ms"}).message.endswith(advice)
