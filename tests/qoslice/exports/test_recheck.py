import pytest

import qoslice
import scenarios
from qoslice import InputError, Status
from qoslice.exports import recheck


@pytest.fixture(autouse=True)
def shorter_check(monkeypatch):
    monkeypatch.setattr(recheck, "_MOST_PACKETS", 4e5)


def tandem(**sla):
    text = scenarios.builtin_text("tandem")
    return scenarios.parse(text.replace("{delay: 5 ms, percentile: 99}", str(sla)))


def tandem_plan(allocations, *, margin):
    """Two M/M/1 queues in a row, whose mean delay is known, and a target that much above it."""
    vcpus, rate = 0.3004, 24.0004e6
    delay = 1 / (vcpus / 100e-6 - 1000) + 1 / (rate / 8000 - 1000)
    scenario = tandem(mean_delay=f"{delay * (1 + margin)} s")
    return scenario, allocations(scenario, {("upf", "data"): vcpus, ("line", "data"): rate}), delay


def with_proof(scenario, plan, value, upper):
    (goal,) = qoslice.simulate(scenario, plan, duration=1).model_dump(mode="json")["slas"]
    return plan | {"status": "met", "slas": [goal | {"value": value, "upper": upper, "status": "met"}]}


def test_a_plan_a_hair_inside_its_target_is_not_refused_by_chance(allocations):
    scenario, plan, delay = tandem_plan(allocations, margin=1e-4)
    plan = with_proof(scenario, plan, delay, delay * (1 + 0.9e-4))
    assert {qoslice.export(scenario, plan, "tc", seed=seed).status for seed in range(10)} == {Status.MET}


def test_a_plan_that_says_met_of_other_traffic_is_refused(allocations):
    scenario, plan, delay = tandem_plan(allocations, margin=-0.1)
    plan = with_proof(scenario, plan, 0.8 * delay, 0.85 * delay)
    with pytest.raises(InputError, match=r"violated: on fresh traffic, data at office.*--force"):
        qoslice.export(scenario, plan, "csv")
    assert qoslice.export(scenario, plan, "csv", force=True).status is Status.VIOLATED


def test_bare_allocations_are_verified(allocations):
    scenario, plan, _ = tandem_plan(allocations, margin=0.1)
    export = qoslice.export(scenario, plan, "tc")
    assert export.status is Status.MET
    assert "were verified" in export.notes[0]
    assert qoslice.export(scenario, plan, "tc", force=True).status is Status.UNPROVEN


def test_bare_allocations_that_miss_by_less_than_the_quick_check_sees_are_refused(allocations, brief_check):
    scenario, plan, _ = tandem_plan(allocations, margin=-0.01)
    with pytest.raises(InputError, match="were verified: data at office"):
        qoslice.export(scenario, plan, "csv")


def test_a_proof_of_a_looser_target_does_not_count(allocations):
    scenario, plan, delay = tandem_plan(allocations, margin=0.1)
    plan = with_proof(scenario, plan, delay, 1.2 * delay)
    assert qoslice.export(scenario, plan, "csv", force=True).status is Status.UNPROVEN


@pytest.mark.parametrize(
    ("vcpus", "margin", "message"), [(0.6, 0.5, "on fresh traffic"), (0.98, 0.01, "new amounts take data")]
)
def test_a_faster_upf_that_overflows_the_link_is_refused(allocations, vcpus, margin, message):
    """A slow UPF holds half of each burst in its own buffer. A faster one leaves more of it to the link's."""

    def bursty(loss):
        traffic = {
            "model": "onoff",
            "rate": "2000 /s",
            "size": "1000 B",
            "mean_on": "10 ms",
            "mean_off": "40 ms",
        }
        return scenarios.parse(
            {
                "name": "bursty",
                "tunnel_overhead": "0 B",
                "upfs": [{"name": "upf", "vcpus": 2, "price": 1, "packet_time": f"{vcpus / 1500} s"}],
                "links": [
                    {
                        "name": "line",
                        "between": ["upf", "b"],
                        "capacity": "1 Gbit/s",
                        "delay": "0 s",
                        "price": 1,
                    }
                ],
                "slices": [
                    {
                        "name": "data",
                        "buffer": "20 kB",
                        "sla": {"loss": loss},
                        "flows": [{"at": "b", "traffic": traffic}],
                    }
                ],
            }
        )

    plan = allocations(bursty(0.5), {("upf", "data"): vcpus, ("line", "data"): 8e6})
    loss = qoslice.simulate(bursty(0.5), plan, duration=10_000).slas[0].value
    scenario = bursty(loss * (1 + margin))
    plan = with_proof(scenario, plan, loss, loss * (1 + margin / 2))
    assert qoslice.export(scenario, plan, "csv").status is Status.MET
    with pytest.raises(InputError, match=message):
        qoslice.export(scenario, plan, "kubernetes", pin_cores=True)


def test_an_amount_below_a_guaranteed_bit_rate_is_refused(allocations):
    scenario = tandem(gbr="30 Mbit/s")
    assert (
        qoslice.export(scenario, allocations(scenario, {("line", "data"): 30e6}), "tc").status is Status.MET
    )
    with pytest.raises(InputError, match="the `gbr` of data needs 30 Mbit/s of line"):
        qoslice.export(scenario, allocations(scenario, {("line", "data"): 29e6}), "tc")


@pytest.fixture(scope="module")
def searched():
    return qoslice.run("tandem", quick=True)


def test_a_searched_plans_proof_stands_only_for_what_it_was_made_on(searched):
    """A little less traffic breaks nothing, so only the plan's record of its inputs can show the edit."""
    assert "The plan proved every SLA" in qoslice.export("tandem", searched, "csv").notes[0]
    edited = scenarios.parse(scenarios.builtin_text("tandem").replace("1000 /s", "900 /s"))
    assert qoslice.export(edited, searched, "csv", force=True).status is Status.UNPROVEN
    export = qoslice.export(edited, searched, "csv")
    assert export.status is Status.MET
    assert "proved on other inputs" in export.notes[0]


def test_drops_too_rare_for_the_short_sample_are_verified_when_a_queue_is_faster(town, allocations, proved):
    """With times that vary at the UPF no bound applies, and the buffer is too large for subset simulation."""
    keys = {"at": "north", "buffer": "10 MB", "bler": 0.001, "sla": {"loss": 1e-6}}
    scenario = town(keys, upf={"variation": 0.5})
    plan = proved(scenario, allocations(scenario))
    assert qoslice.export(scenario, plan, "csv", force=True).status is Status.MET
    export = qoslice.export(scenario, plan, "kubernetes", force=True)
    assert export.status is Status.UNPROVEN
    assert "may overflow the next" in export.notes[1]


def test_every_kind_of_sla_keeps_its_proof_in_every_format(town, allocations, proved):
    files = {"model": "files", "rate": "20 /s", "size": "20 kB"}
    asking = {"direction": "uplink", "traffic": {"model": "periodic", "interval": "10 ms", "size": "100 B"}}
    scenario = town(
        {
            "sla": {"round_trip": "90 ms", "jitter": "50 ms", "percentile": 99},
            "flows": [asking | {"reply": {"size": "50 B"}}],
        },
        {
            "sla": {"throughput": "2 Mbit/s", "percentile": 90, "gbr": "5 Mbit/s"},
            "flows": [{"traffic": files}, {"traffic": files, "sla": {"mean_delay": "60 ms"}}],
        },
        {"sla": None},
        cell={"equipment": "srsran"},
        margin={"traffic": "10 %", "snr": "1 dB"},
    )
    plan = proved(scenario, allocations(scenario, {("north", "s2"): 0.3}))
    for format in qoslice.Format:
        export = qoslice.export(scenario, plan, format)
        assert (export.status, "the plan proved every SLA" in export.notes[0].replace("The", "the")) == (
            "met",
            True,
        )


def test_a_throughput_that_is_missed_is_worded_as_a_rate(town, allocations, proved):
    flows = [{"traffic": {"model": "files", "rate": "20 /s", "size": "20 kB"}}]
    scenario = town({"sla": {"throughput": "30 Mbit/s", "percentile": 90}, "flows": flows})
    with pytest.raises(InputError, match=r"throughput is [\d.]+ Mbit/s against a target of 30 Mbit/s"):
        qoslice.export(scenario, proved(scenario, allocations(scenario)), "tc")
