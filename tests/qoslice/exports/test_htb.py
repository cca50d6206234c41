import importlib.util
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import qoslice
from qoslice import InputError

PAYLOAD, BITS = 172, 8 * 200


@pytest.fixture
def veth_line(need, monkeypatch):
    need(sys.platform == "linux" and os.geteuid() == 0, "needs root on Linux")
    need(shutil.which("ip") and shutil.which("tc"), "needs iproute2")
    path = Path(__file__).parents[3] / "benchmarks" / "htb_delay.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    benchmark = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, spec.name, benchmark)
    spec.loader.exec_module(benchmark)
    return benchmark.veth_line


def rates(script):
    return [int(kbits) for kbits in re.findall(r"rate (\d+)kbit ceil \1kbit .* prio 0", script)]


@pytest.mark.parametrize(
    ("family", "headers"), [(socket.AF_INET, 28), (socket.AF_INET6, 48)], ids=["v4", "v6"]
)
def test_real_udp_traffic_is_held_to_the_exported_rates(town, forced, veth_line, tmp_path, family, headers):
    planned = {46: 1.2e6, 3: 3.0e6}
    amounts = {("line0", "s1"): planned[46], ("line0", "s2"): planned[3]}
    forced(town({"dscp": 46}, {}), "tc", amounts).write(tmp_path)
    bits = 8 * (200 + headers)
    marks = [46, 46, 3, 3, 3, 3, 3] * 400  # Over a second of each class, and the kernel does all the pacing.
    with veth_line("line0", family) as line:
        for _ in range(2):  # A script can be run again.
            line.run(str(tmp_path / "dc.sh"))
        for dscp in [*marks, 0]:
            line.send(200, dscp)
        seen = line.receive(len(marks) + 1)
        unshaped = line.run("tc", "-s", "class", "show", "dev", "line0", "classid", "1:2")
    assert len(seen) == len(marks) + 1
    assert 1 <= int(re.search(r"(\d+) pkt", unshaped)[1]) < 20  # Ours, and multicast reports.
    for dscp, rate in planned.items():
        own = seen[seen.dscp == dscp]
        arrived = np.sort(own.arrived)
        # Never ahead of the rate by more than the bucket and a packet. This holds however busy the machine.
        allowed = 8 * 1600 + 2 * bits + 1.001 * rate * (arrived - own.sent.min())
        assert (bits * np.arange(1, len(own) + 1) <= allowed).all()
        # Nor behind it. A stall of the machine loses time, so take the median of short stretches.
        assert 5 * bits / np.median(arrived[5:] - arrived[:-5]) == pytest.approx(rate, rel=0.02)


def flooded(veth_line, script):
    """A slice of 1 Mbit/s on a link of 4, which other traffic saturates, and a switch port of 4 beyond it.

    The flood is queued at the start, so the kernel paces it however little CPU the test gets. The slice sends
    at four fifths of its rate, and then a burst. Returns what arrived, with each delay beyond the model's.
    """
    flood, steady, burst = 5000, 500, 400
    with veth_line("line0", hop=4e6) as line:
        line.run("ip", "link", "set", "dev", "line0", "txqueuelen", "32767")  # Newer kernels take no more.
        line.run("sh", str(script))
        for _ in range(flood):
            line.send(PAYLOAD, 0)
        due = time.monotonic()
        for number in range(steady + burst):
            if number < steady:
                time.sleep(max(0.0, due + number * BITS / 0.8e6 - time.monotonic()))
            line.send(PAYLOAD, 46)
            # The flood lasts until the slice is done, also when the machine holds this loop up.
            while flood < (time.monotonic() - due + 2) * 4e6 / BITS:
                line.send(PAYLOAD, 0)
                flood += 1
        seen = line.receive(flood + steady + burst)
    assert len(seen) == flood + steady + burst
    own = seen[seen.dscp == 46].sort_values("sent")
    work = BITS / 1e6 * np.arange(len(own))
    in_the_model = work + np.maximum.accumulate(own.sent - work) + BITS / 1e6
    return own.assign(excess=own.arrived - in_the_model), seen[seen.dscp == 0]


@pytest.fixture
def script(town, forced, tmp_path):
    forced(town({"dscp": 46}, link={"capacity": "4 Mbit/s"}), "tc", {("line0", "s1"): 1e6}).write(tmp_path)
    return tmp_path / "dc.sh"


def test_a_slice_keeps_its_rate_and_delay_beside_a_flood_and_through_the_next_hop(veth_line, script):
    own, other = flooded(veth_line, script)
    assert other.arrived.max() > own.arrived.max()
    # A packet may wait for one bucket of other traffic at the next hop. Stalls of the machine hold up a few.
    assert own.excess.quantile(0.9) < 8 * (1600 + 2 * 238) / 4e6
    last = own.arrived.to_numpy()[-300:]
    assert 20 * BITS / np.median(last[20:] - last[:-20]) == pytest.approx(1e6, rel=0.02)
    # The flood gets the rest of 98 % of the wire, on which 200 B take 238.
    beside = other.arrived[other.arrived.between(last[0], last[-1])].to_numpy()
    rate = 60 * BITS / np.median(beside[60:] - beside[:-60])
    assert rate == pytest.approx(0.98 * 4e6 * 200 / 238 - 1e6, rel=0.03)


def test_that_flood_would_overfill_the_next_hop_if_framing_were_not_counted(veth_line, script):
    script.write_text(script.read_text().replace(" overhead 38 mpu 84", ""))
    own, _ = flooded(veth_line, script)
    assert own.excess.quantile(0.9) > 0.05


@pytest.mark.parametrize("family", [socket.AF_INET, socket.AF_INET6], ids=["v4", "v6"])
def test_a_slice_finds_its_next_hop_while_the_default_queue_is_full(veth_line, script, family):
    """The default class is slowed to a halt, so that a request that waited in it would not come through."""
    with veth_line("line0", family) as line:
        line.run("sh", str(script))
        halt = "parent 1:1 classid 1:2 htb rate 8bit ceil 8bit burst 1 cburst 1 quantum 1600"
        line.run("tc", "class", "change", "dev", "line0", *halt.split())
        for _ in range(1100):
            line.send(PAYLOAD, 0)
        line.run("ip", "neighbour", "flush", "dev", "line0")
        line.send(PAYLOAD, 46)
        assert any(46 in set(line.receive(1).dscp) for _ in range(3))


def test_a_missing_device_stops_the_script_before_it_changes_anything(town, forced, veth_line, tmp_path):
    forced(town(cells="ab"), "tc").write(tmp_path)
    with veth_line("line0") as line:
        with pytest.raises(subprocess.CalledProcessError) as failure:
            line.run("sh", str(tmp_path / "dc.sh"))
        assert "line1" in failure.value.stderr
        assert "htb" not in line.run("tc", "qdisc", "show")


def test_names_stay_text_in_the_shell(town, forced, tmp_path):
    name, device = "'; touch made; $(touch made) `touch made` \\", "a';>made;$(b)"
    scenario = town({"name": name}, name=name, link={"name": name, "device": device}, upf={"node": "dc"})
    forced(scenario, "tc").write(tmp_path)
    mock = 'tc() { while [ "$1" != dev ]; do shift; done; echo "$2"; }; . ./dc.sh'
    done = subprocess.run(["sh", "-c", mock], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert set(done.stdout.splitlines()) == {device}
    assert [path.name for path in tmp_path.iterdir()] == ["dc.sh"]


def test_each_direction_is_shaped_at_the_node_that_sends_it(town, forced):
    amounts = {("line0", "s1", "downlink"): 5_000_001, ("line0", "s1", "uplink"): 2e6}
    export = forced(
        town({"ways": ["downlink", "uplink"], "buffer": "30 kB"}, {"rate": "0 /s"}), "tc", amounts
    )
    assert {name: rates(text) for name, text in export.files.items()} == {"dc.sh": [5001], "north.sh": [2000]}
    assert "bfifo limit 30000\n" in export.files["dc.sh"]


def test_a_full_link_still_fits(town, forced):
    amounts = {("line0", "s1"): 3_333_400, ("line0", "s2"): 6_666_600}
    assert (
        sum(rates(forced(town({}, {}, link={"capacity": "10 Mbit/s"}), "tc", amounts).files["dc.sh"]))
        == 10_000
    )


@pytest.mark.parametrize(("rate", "status"), [(7.9e6, "met"), (7.92e6, "unproven")])
def test_slices_that_overfill_the_wire_with_their_framing_are_not_met(
    town, allocations, proved, rate, status
):
    """100 B are 144 in the tunnel and 182 on the wire, so 10 Mbit/s carry 7.912."""
    scenario = town({}, {}, link={"capacity": "10 Mbit/s"})
    plan = allocations(scenario, {("line0", "s1"): 5e6, ("line0", "s2"): rate - 5e6})
    export = qoslice.export(scenario, proved(scenario, plan), "tc")
    assert (export.status, sum(rates(export.files["dc.sh"]))) == (status, rate / 1000)
    assert ("need 10.01 Mbit/s, and it has 10 Mbit/s" in export.notes[0]) == (status == "unproven")


def test_best_effort_is_left_to_the_default_class(town, forced):
    assert rates(forced(town({}, {"sla": None}), "tc").files["dc.sh"]) == [20_000]
    with pytest.raises(InputError, match="s1 and s2 have the same `dscp`"):
        forced(town({"dscp": 0}, {"sla": None}), "tc")


def test_a_default_dscp_avoids_those_that_are_taken(town, forced):
    script = forced(town({}, {"dscp": 3}), "tc").files["dc.sh"]
    assert re.findall(r"dsfield (\w+)", script) == ["0x1c", "0x0c"]


@pytest.mark.parametrize(
    ("slices", "keys", "message"),
    [
        ([{"dscp": 8}, {"dscp": 8}], {}, "s1 and s2 have the same `dscp`"),
        (
            [],
            {"link": {"device": "eth0"}, "cells": "ab"},
            "line0 and line1 both leave node dc by the device eth0",
        ),
        ([], {"link": {"device": "much-too-long-for-linux"}}, "at most 15 bytes"),
        ([{}] * 64, {}, "only 63 code points"),
    ],
)
def test_what_a_router_could_not_tell_apart_is_refused(town, forced, slices, keys, message):
    amounts = {(resource, f"s{n}"): 0.01 for n in range(1, 65) for resource in ("upf", "north")}
    with pytest.raises(InputError, match=message):
        forced(town(*slices, **keys), "tc", amounts | {("line0", name): 1e6 for _, name in amounts})
