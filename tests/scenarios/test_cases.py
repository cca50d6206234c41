"""Files that look sound and were once misread. Each folder of cases/ has a scenario that names one."""

import json
from pathlib import Path

import numpy as np
import pytest

import qoslice
import scenarios

CASES = Path(__file__).parent / "cases"
HOUR = 3600


def case(name):
    return scenarios.load(CASES / name / "scenario.yaml")


def notes(source):
    return "\n".join(source.notes)


@pytest.mark.parametrize(
    ("name", "rate", "told"),
    [
        ("byte-counter", 1e6, "running counter"),
        ("interval-start", 1e6, "volume of each step"),
        ("tshark-two-port-columns", 944e3, ""),
        ("ipv6-fragments", (100 + 1500) * 8 / 0.01, "later fragments"),
        ("any-interface", 800e3, "in and out"),
        ("non-ip-capture", 120 * 8 / 0.001, "EtherType 0x88ba"),
    ],
)
def test_traffic_has_its_true_rate(name, rate, told):
    scenario = case(name)
    assert scenario.sources[0].mean_rate == pytest.approx(rate)
    assert scenario.slices[0].flows[0].traffic.recording.mean_rate == pytest.approx(rate)
    assert told in notes(scenario.sources[0])


def test_frames_with_no_ip_count_whole():
    recording = case("non-ip-capture").slices[0].flows[0].traffic.recording
    assert ((recording.bits / 8).tolist(), np.diff(recording.times)) == ([120] * 20, pytest.approx(0.001))


def test_ipv6_addresses_are_filtered_beside_ipv4(read):
    _, source = read.trace(CASES / "tshark-two-port-columns/dual.csv", filter={"address": "2001:db8::7"})
    assert source.rows_used == 36


@pytest.mark.parametrize(
    ("name", "rows", "duration", "mean", "told"),
    [
        ("linear-sinr", 20, 0.02, 10 * np.log10(40), "`snr_unit`"),
        ("direction-column", 20, 0.4, 4, "20 of 40 rows that are not downlink"),
        ("4g-before-5g", 20, 20, 6, "used 5G_CQI, not 4G_CQI"),
        ("time-format-dead-end", 20, 20, 12, ""),
        ("srsran-console", 12, 12, 10, "1 s apart"),
        ("json-metrics", 12, 12, 10, ""),
    ],
)
def test_a_log_has_its_true_level(name, rows, duration, mean, told):
    scenario = case(name)
    log = scenario.cells[0].channel.log
    assert (len(log.times), log.duration, log.values.mean()) == (
        rows,
        pytest.approx(duration),
        pytest.approx(mean, abs=0.01),
    )
    assert told in notes(scenario.sources[0])


def test_a_linear_sinr_that_says_so_is_converted(read):
    assert read.channel(CASES / "linear-sinr/labelled.csv")[0].values == pytest.approx(16.02, abs=0.01)


def test_only_downlink_rows_load_the_downlink():
    loads = {row.resource: row.load for row in qoslice.check(case("direction-column")).resources}
    assert loads["cell"] == pytest.approx(0.0085, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "peak"), [("hour-ranges", 20), ("utc-offset-load", 20), ("rate-units-in-cells", 23)]
)
def test_a_day_peaks_at_its_hour(name, peak):
    scenario = case(name)
    profile = scenario.slices[0].flows[0].profile
    assert (profile.period, len(profile.times), profile.times[profile.values.argmax()]) == (
        24 * HOUR,
        24,
        peak * HOUR,
    )
    assert f"busiest from {peak}:00" in scenario.sources[0].summary


def test_units_in_cells_are_brought_to_one():
    scenario = case("rate-units-in-cells")
    assert scenario.sources[0].peak_rate == 33.5e6
    assert scenario.slices[0].flows[0].profile.at(0) == pytest.approx(0.85 / 33.5)


def test_a_counter_as_a_load_peaks_where_it_grows_fastest(read):
    profile, source = read.load(CASES / "byte-counter/counter-load.csv")
    assert [hour for hour in range(24) if profile.at(hour * HOUR) == 1] == [12, 13, 14, 15]
    assert (profile.period, "from 12:00 to 16:00" in source.summary) == (24 * HOUR, True)


@pytest.mark.parametrize(
    ("name", "column", "rows"), [("kpi", "DL Traffic Volume (GB)", 24), ("long", "internet_total", 4)]
)
def test_the_advised_load_is_the_measurement_and_works(read, advised, name, column, rows):
    _, source = advised(read.load, CASES / f"bad-column-advice/{name}.csv")
    assert (source.columns["load"], source.rows_used, source.duration) == (column, rows, 24 * HOUR)


def test_units_in_the_names_of_attributes_are_used():
    (link,) = case("topology-unit-suffix").all_links
    assert (link.capacity, link.delay) == (100e6, pytest.approx(0.008))


@pytest.mark.parametrize(("direction", "capacity"), [("uplink", 100e6), ("downlink", 1e9)])
def test_each_way_of_a_link_has_its_own_capacity(direction, capacity):
    text = (CASES / "asymmetric-link/scenario.yaml").read_text().replace("uplink", direction)
    check = qoslice.check(scenarios.parse(text, files=(CASES / "asymmetric-link").joinpath))
    assert [row.capacity for row in check.resources if row.resource == "edge--hall"] == [capacity]


@pytest.mark.parametrize(
    ("name", "sst", "delay", "percentile", "rate"),
    [("profile", 2, 0.01, 99.999, 50e6), ("units-in-keys", 1, 0.02, 99, 2e6)],
)
def test_a_profiles_units_are_used(edited, name, sst, delay, percentile, rate):
    text, _ = scenarios.import_profiles(CASES / f"import-units/{name}.json")
    (slice_,) = edited(scenarios.read_document(text)).slices
    traffic = slice_.flows[0].traffic
    assert (slice_.sst, slice_.sla.delay, slice_.sla.percentile) == (sst, delay, percentile)
    assert traffic.rate * traffic.size.mean == pytest.approx(rate)


def test_an_implausible_rate_gets_a_warning():
    _, told = scenarios.import_profiles(CASES / "import-units/implausible.json")
    assert any("warning: 60 Tbit/s" in note for note in told)


def test_check_tells_what_was_understood():
    (file,) = json.loads(qoslice.check(case("linear-sinr")).to_json())["files"]
    assert (file["columns"]["sinr"], file["units"]["sinr"]) == ("sinr", "linear")
    assert (file["summary"], file["notes"][-1]) == (
        "SINR 15.8 to 16.2 dB, mean 16 dB",
        "not used: rsrp, IMSI, RNTI, cellId",
    )
