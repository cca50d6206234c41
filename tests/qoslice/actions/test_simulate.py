import json

import numpy as np
import pandas as pd
import pytest

import qoslice

WIRED = {"upf data both": 0.3, "line data downlink": 16e6}
RADIO = {"upf data both": 0.1, "line data downlink": 12e6, "cell data downlink": 0.4}
OTHER = {
    "name": "other",
    "sla": {"mean_delay": "50 ms"},
    "flows": [{"at": ["office"], "traffic": {"model": "poisson", "rate": "3000 /s", "size": "1000 B"}}],
}
BOTH = {**WIRED, "upf other both": 0.5, "line other downlink": 10e6}


def test_an_overloaded_slice_is_held_to_its_allocation_and_its_neighbour_sees_nothing(tandem, amounts):
    alone = qoslice.simulate(tandem(), amounts(WIRED))
    shared = qoslice.simulate(tandem({"slices.1": OTHER}), amounts(BOTH))
    assert (shared.slas[0], shared.flows[0]) == (alone.slas[0], alone.flows[0])
    assert shared.flows[1].throughput == pytest.approx(10e6, rel=0.001)
    assert shared.slas[1].status == "violated"


def test_the_order_of_slices_changes_no_draw(tandem, amounts):
    scenario = tandem({"slices.1": OTHER})
    swapped = scenario.model_copy(update={"slices": scenario.slices[::-1]})
    assert (
        qoslice.simulate(scenario, amounts(BOTH)).flows
        == qoslice.simulate(swapped, amounts(BOTH)).flows[::-1]
    )


def test_a_buffer_in_bytes_drops_and_every_packet_is_accounted_for(tandem, amounts):
    (flow,) = qoslice.simulate(tandem({"slices.0.buffer": "3 kB"}), amounts(WIRED)).flows
    assert flow.lost > 1000
    assert flow.sent == flow.delivered + flow.lost == pytest.approx(60_000, rel=0.02)


def test_more_of_a_resource_delays_no_packet_and_propagation_adds_exactly(tandem, amounts, tmp_path):
    def delays(scenario, allocation):
        plan = qoslice.simulate(scenario, amounts(allocation), duration=5, packets=tmp_path / "packets.csv")
        return plan.slas[0].value, pd.read_csv(tmp_path / "packets.csv")["delay"].to_numpy()

    value, before = delays(tandem(), WIRED)
    for name in WIRED:
        assert (delays(tandem(), {**WIRED, name: 1.2 * WIRED[name]})[1] <= before + 1e-12).all()
    further, after = delays(tandem({"links.0.delay": "5 ms"}), WIRED)
    np.testing.assert_allclose(after, before + 0.005, atol=1e-12)
    assert further == pytest.approx(value + 0.005, rel=1e-6)


def test_packet_records_bear_out_the_plan(one_cell, amounts, tmp_path):
    scenario = one_cell({"slices.0.buffer": "4 kB"})
    plan = qoslice.simulate(scenario, amounts(RADIO), duration=40, packets=tmp_path / "packets.csv")
    rows = pd.read_csv(tmp_path / "packets.csv")
    (flow,), (sla,) = plan.flows, plan.slas
    assert (len(rows), rows["lost_at"].notna().sum()) == (flow.sent, flow.lost)
    assert rows["delay"].mean() == pytest.approx(flow.mean_delay)
    assert np.quantile(rows["delay"].fillna(1e9), 0.95) == pytest.approx(sla.value, rel=0.003)
    np.testing.assert_allclose(rows.filter(like="time_in").sum(axis=1, skipna=False), rows["delay"])
    near = rows[(rows["delay"] / sla.value - 1).abs() < 0.05]
    assert sla.by_domain["ran"] == pytest.approx(near["time_in.ran"].mean(), rel=0.03)


def test_the_packet_engine_gives_the_same_plan(one_cell, amounts):
    batch, packet = (
        qoslice.simulate(one_cell(), amounts(RADIO), duration=5, engine=e) for e in ("batch", "packet")
    )
    assert packet.flows[0].sent == batch.flows[0].sent
    assert packet.slas[0].value == pytest.approx(batch.slas[0].value)


def test_a_window_with_no_packets_has_no_delay_and_proves_nothing(tandem, amounts):
    plan = qoslice.simulate(tandem({"slices.0.flows.0.traffic.rate": "1e-6 /s"}), amounts(WIRED), duration=1)
    assert (plan.status, plan.slas[0].value, plan.flows[0].mean_delay) == ("unproven", None, None)


def test_a_frame_is_measured_to_its_last_packet(tandem, amounts):
    """Ten packets of a file cross an idle link one after the other, a millisecond each."""
    files = {"model": "files", "rate": "0.01 /s", "size": "10000 B", "mtu": "1000 B"}
    plan = amounts({"upf data both": 8, "line data downlink": 8e6})
    for per, expected in (("packet", 5.5e-3), ("frame", 10e-3)):
        changes = {"slices.0.flows.0.traffic": files, "slices.0.sla": {"mean_delay": "1 s", "per": per}}
        measured = qoslice.simulate(tandem(changes), plan, duration=1e5)
        assert measured.slas[0].value == pytest.approx(expected, rel=0.01)


def test_packets_follow_the_path_of_least_delay_from_their_own_upf(tandem):
    def link(a, b, ms):
        return {"name": a + b, "between": [a, b], "capacity": "1 Gbit/s", "delay": f"{ms} ms", "price": 1}

    changes = {
        "upfs.1": {"name": "edge", "node": "b", "vcpus": 4, "price": 1, "packet_time": "1 us"},
        "links": [link("datacentre", "office", 3), link("datacentre", "b", 1), link("b", "office", 1)],
        "slices.0.upf": "upf",
        "slices.1": {**OTHER, "upf": "edge", "flows": [{**OTHER["flows"][0], "direction": "uplink"}]},
    }
    paths = [route.path for route in qoslice.check(tandem(changes)).routes]
    assert paths == [("upf", "datacentreb", "boffice"), ("boffice", "edge")]


def test_uplink_and_downlink_share_a_link_where_they_run_the_same_way(tandem, amounts):
    changes = {
        "upfs.1": {"name": "edge", "node": "office", "vcpus": 4, "price": 1, "packet_time": "1 us"},
        "slices.0.upf": "upf",
        "slices.1": {
            **OTHER,
            "upf": "edge",
            "flows": [{**OTHER["flows"][0], "at": ["datacentre"], "direction": "uplink"}],
        },
    }
    plan = amounts({**WIRED, "edge other both": 1, "line other uplink": 990e6})
    with pytest.raises(qoslice.InputError, match=r"1\.006 Gbit/s of line \(datacentre to office\)"):
        qoslice.simulate(tandem(changes), plan)


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ({"upf data both": 0.3}, "no amount for slice data on line"),
        ({**WIRED, "upf data both": 0}, "only 0 vCPU"),
        ({**WIRED, "upf data both": -1}, "from 0 up"),
        ({**WIRED, "upf data both": float("nan")}, "from 0 up"),
        ({**WIRED, "upf data both": "1"}, "must be a number"),
        ({**WIRED, "upf data both": 9}, "capacity is 8 vCPU"),
        ({**WIRED, "lime data downlink": 1}, "no queue for slice data on lime"),
    ],
)
def test_a_bad_allocation_is_refused_by_name(tandem, amounts, allocation, message):
    with pytest.raises(qoslice.InputError, match=message):
        qoslice.simulate(tandem(), amounts(allocation))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_file_reads_the_same_however_it_was_saved(tandem, amounts, tmp_path, encoding):
    (tmp_path / "plan.json").write_text(json.dumps(amounts(WIRED), indent=1), encoding, newline="\r\n")
    assert qoslice.simulate(tandem(), tmp_path / "plan.json") == qoslice.simulate(tandem(), amounts(WIRED))


EVERY_KEY = {
    "tunnel_overhead": "100 B",
    "upfs.0.node": "edge",
    "upfs.0.price": 5,
    "upfs.0.domain": "cloud",
    "upfs.0.packet_time": "60 us",
    "upfs.0.byte_time": "5 ns",
    "upfs.0.variation": 1,
    "upfs.0.congestion": 1,
    "upfs.0.energy": {"price": 1, "idle": "0 W", "peak": "9 W"},
    "upfs.0.vcpus": 4,
    "links.0.delay": "2 ms",
    "links.0.capacity": "2 Gbit/s",
    "cells.0.bandwidth": "40 MHz",
    "cells.0.scs": "15 kHz",
    "cells.0.tdd": "fdd",
    "cells.0.special_slot": [6, 4, 4],
    "cells.0.layers": 2,
    "cells.0.harq_delay": "2 ms",
    "cells.0.channel.snr": "25 dB",
    "cells.0.channel.fading": "4 dB",
    "cells.0.channel.coherence": "1 s",
    "cells.0.channel.cqi_table": 3,
    "cells.0.uplink.layers": 2,
    "cells.0.uplink.snr_offset": "0 dB",
    "cells.0.uplink.grant_delay": "3 ms",
    "cells.0.uplink.channel": {"snr": "30 dB"},
    "cells.0.adaptation.shannon_fraction": 0.6,
    "cells.0.adaptation.snr_per_decade": "4 dB",
    "cells.0.adaptation.retry_factor": 0.9,
    "cells.0.adaptation.transmissions": 1,
    "slices.0.bler": 0.2,
    "slices.0.buffer": "1 kB",
    "slices.0.headroom": 0.1,
    "slices.0.sla.delay": "21 ms",
    "slices.0.sla.percentile": 90,
    "slices.0.sla.mean_delay": "9 ms",
    "slices.0.sla.loss": 0.1,
    "slices.0.sla.5qi": 1,
    "slices.0.sla.per": "frame",
    "slices.0.flows.0.users": 2,
    "slices.0.flows.0.channel": {"snr": "10 dB"},
    "slices.0.flows.0.traffic.rate": "400 /s",
    "slices.0.flows.0.traffic.size": {"exponential": "1000 B"},
    "slices.0.flows.1.traffic.interval": "6 ms",
    "slices.0.flows.1.traffic.jitter": "1 ms",
    "slices.0.flows.2.traffic.bitrate": "2 Mbit/s",
    "slices.0.flows.2.traffic.fps": 30,
    "slices.0.flows.2.traffic.mtu": "500 B",
    "slices.0.flows.3.traffic.mean_on": "30 ms",
    "slices.0.flows.3.traffic.mean_off": "30 ms",
    "slices.0.flows.4.traffic.mtu": "500 B",
}
VARIED = {
    "slices.0.bler": 0.05,
    "slices.0.flows.1": {
        "direction": "uplink",
        "traffic": {"model": "periodic", "interval": "5 ms", "size": "200 B"},
    },
    "slices.0.flows.2": {"traffic": {"model": "video", "bitrate": "1 Mbit/s", "fps": 60}},
    "slices.0.flows.3": {
        "traffic": {
            "model": "onoff",
            "rate": "300 /s",
            "size": "200 B",
            "mean_on": "9 ms",
            "mean_off": "9 ms",
        }
    },
    "slices.0.flows.4": {"traffic": {"model": "files", "rate": "20 /s", "size": "3 kB"}},
}


@pytest.mark.parametrize("key", EVERY_KEY)
def test_every_key_of_the_model_changes_some_output(one_cell, amounts, key):
    """Keys that steer a search, an export, a file's reading or live operation are tested with those."""

    def outputs(scenario):
        check = qoslice.check(scenario)
        known = {resource for route in check.routes for resource in route.path}
        allocation = {**RADIO, "line data uplink": 2e6, "cell data uplink": 0.4}
        plan = amounts({name: amount for name, amount in allocation.items() if name.split()[0] in known})
        return check, qoslice.simulate(scenario, plan, duration=3)

    assert outputs(one_cell({**VARIED, key: EVERY_KEY[key]})) != outputs(one_cell(VARIED))
