"""`keep` and `scheduler` on guaranteed rates, best effort, flows' own SLAs, round trips and whole PRBs."""

import copy

import pytest

import qoslice
import scenarios
from qoslice import Status
from qoslice.problem.network import Network
from qoslice.search.earlier import Earlier
from qoslice.search.start import Start

SITE = scenarios.read_document("""
name: site
upfs: [{name: upf, node: core, vcpus: 8, price: 4, packet_time: 50 us}]
links:
  - {name: to-east, between: [core, east], capacity: 1 Gbit/s, delay: 1 ms, price: 0.1}
  - {name: to-west, between: [core, west], capacity: 1 Gbit/s, delay: 1 ms, price: 0.1}
  - {name: to-mast, between: [core, mast], capacity: 1 Gbit/s, delay: 1 ms, price: 0.1}
cells:
  - {name: mast, bandwidth: 20 MHz, scs: 30 kHz, price: 100, channel: {snr: 20 dB},
     equipment: {whole_prbs: true}}
slices:
  - name: assured
    sla: {mean_delay: 20 ms, gbr: 9 Mbit/s}
    flows:
      - {at: [east], traffic: {model: poisson, rate: 500 /s, size: 1000 B}}
      - {at: [west], name: own, sla: {gbr: 6 Mbit/s}, traffic: {model: poisson, rate: 500 /s, size: 1000 B}}
  - name: asking
    sla: {round_trip: 30 ms, percentile: 90}
    flows:
      - {at: [east], direction: uplink, traffic: {model: poisson, rate: 500 /s, size: 200 B},
         reply: {size: 100 B, after: 1 ms}}
  - name: mixed
    sla: {mean_delay: 20 ms}
    flows:
      - {at: [mast], name: small, traffic: {model: poisson, rate: 500 /s, size: 200 B}}
      - {at: [mast], name: bulky, traffic: {model: files, rate: 0.5 /s, size: 60 kB}}
      - {at: [west], name: fast, sla: {throughput: 2 Mbit/s, percentile: 90},
         traffic: {model: files, rate: 20 /s, size: 5 kB}}
  - name: guests
    flows: [{at: [east], traffic: {model: poisson, rate: 100 /s, size: 1000 B}}]
""")
ASSURED = {("assured", "east", "downlink"), ("assured", "west", "downlink")}
ASKING = {("asking", "east", "uplink"), ("asking", "east", "downlink")}
MIXED = {("mixed", "mast", "downlink"), ("mixed", "west", "downlink")}
EVERY = ASSURED | ASKING | MIXED


def site(changes=()):
    document = copy.deepcopy(SITE)
    for path, value in dict(changes).items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        part = document
        for key in parents:
            part = part[key]
        part[last] = value
    return scenarios.parse(document)


def start(plan, changes):
    return Start.of(Network.of(site(changes)), Earlier.of(plan), keep=True)


@pytest.fixture(scope="module")
def first():
    plan = qoslice.run(site(), quick=True)
    assert plan.status is Status.MET
    return plan


def test_with_only_best_effort_changed_every_proof_and_its_warning_stands(first):
    plan = qoslice.run(site({"slices.3.flows.0.traffic.rate": "200 /s"}), start=first, keep=True)
    assert (plan.status, plan.effort.packets) == (Status.MET, 0)
    assert (plan.allocations, plan.slas, plan.flows) == (first.allocations, first.slas, first.flows)
    assert plan.best_effort[0].offered == 200 * 8000
    assert any("flow bulky of slice mixed misses" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("changes", "ended"),
    [
        ({"slices.0.sla.gbr": "8 Mbit/s"}, {("assured", "east", "downlink")}),
        ({"slices.1.flows.0.reply.after": "2 ms"}, ASKING),
        ({"slices.1.flows.0.reply.size": "101 B"}, ASKING),
        ({"slices.1.sla.percentile": 91}, ASKING),
        ({"slices.2.flows.2.sla.throughput": "3 Mbit/s"}, {("mixed", "west", "downlink")}),
        ({"slices.2.flows.1.sla": {"mean_delay": "20 ms"}}, MIXED),
        ({"cells.0.equipment.downlink": {"processing": "1 ms"}}, {("mixed", "mast", "downlink")}),
        ({"margin": {"snr": "1 dB"}}, {("mixed", "mast", "downlink")}),
        ({"margin": {"cpu": "1 %"}}, EVERY),
        ({"margin": {"traffic": "1 %"}}, EVERY),
    ],
)
def test_a_change_ends_just_the_proofs_that_rest_on_it(first, changes, ended):
    assert {route.key for route in start(first, changes).standing} == EVERY - ended


@pytest.mark.parametrize("number", [0, 1])
def test_a_flow_put_first_in_the_list_leaves_the_others_routes_kept(first, number):
    new = {"at": ["mast"], "traffic": {"model": "poisson", "rate": "1 /s", "size": "200 B"}}
    flows = [new, *SITE["slices"][number]["flows"]]
    assert start(first, {f"slices.{number}.flows": flows}).kept == EVERY


def test_a_guaranteed_rate_is_worked_out_again_beside_a_reused_proof(first):
    plan = qoslice.run(site({"slices.0.flows.1.sla.gbr": "5 Mbit/s"}), quick=True, start=first, keep=True)
    replayed = qoslice.simulate(site({"slices.0.flows.1.sla.gbr": "5 Mbit/s"}), plan, duration=1)
    assert plan.status is Status.MET
    assert plan.slas[-2:] == replayed.slas[-2:]
    assert [row.target for row in plan.slas[-2:]] == [9e6, 5e6]


def test_a_share_that_is_planned_again_is_whole_prbs(first):
    plan = qoslice.run(site({"slices.2.flows.0.traffic.rate": "900 /s"}), quick=True, start=first, keep=True)
    assert plan.status is Status.MET
    assert [row.prbs % 1 for row in plan.allocations if row.resource == "mast"] == [0]
    assert {(row.slice, row.at, row.direction) for row in plan.basis if row.reused} == ASSURED | ASKING


@pytest.mark.study
def test_a_cluster_gives_the_local_plan(first, start_dask, scheduler):
    start_dask("worker", scheduler[1], "--no-nanny", "--nthreads=1")
    assert qoslice.run(site(), quick=True, scheduler=scheduler[1]).to_json() == first.to_json()
