"""Packet records, against a hand calculation and finite differences."""

import numpy as np
import pytest

import scenarios
from qoslice import InputError
from qoslice.live.plant.passages import read_passages
from qoslice.problem.network import Network

HEADER = "packet,slice,at,direction,resource,arrival,departure"


@pytest.fixture
def read(tandem, tmp_path):
    def read(rows, sla=None, save=str.encode):
        tandem["slices"][0]["sla"] = sla or {"mean_delay": "5 ms"}
        network, path = Network.of(scenarios.parse(tandem)), tmp_path / "packets.csv"
        lines = [f"{packet},data,office,downlink,{rest}" for packet, rest in rows]
        path.write_bytes(save("\n".join([HEADER, *lines, ""])))
        return read_passages(path, network), network.goals[0]

    return read


def through_queues(speeds):
    rng = np.random.default_rng(0)
    arrival, rows = rng.exponential(1.0, 3000).cumsum(), []
    for resource, speed in zip(("upf", "line"), speeds, strict=True):
        departure = [0.0]
        for time, work in zip(arrival, rng.exponential(1.0, len(arrival)), strict=True):
            departure.append(max(time, departure[-1]) + work / speed)
        rows += [
            (n, f"{resource},{a},{d}") for n, (a, d) in enumerate(zip(arrival, departure[1:], strict=True))
        ]
        arrival = departure[1:]
    return rows


# The second packet waits for the first at the UPF, and finds the line free.
TWO = [("a", "upf,0,2"), ("b", "upf,1,4"), ("a", "line,2,3"), ("b", "line,4,5.5")]


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
        lambda text: text.replace(",", "\t ").replace("packet", "Packet").encode(),
    ],
)
def test_shares_and_gradient_are_those_of_a_hand_calculation(read, save):
    passages, goal = read(TWO, save=save)
    estimate = passages.estimate(goal)
    assert estimate.value == pytest.approx((3 + 4.5) / 2)
    assert estimate.shares == pytest.approx([(2 + 3) / 2, (1 + 1.5) / 2])
    assert estimate.gradient == pytest.approx([-(2 + 4) / 2, -(1 + 1.5) / 2])


def test_the_gradient_of_the_mean_is_its_finite_difference(read):
    def estimate(speeds):
        passages, goal = read(through_queues(speeds))
        return passages.estimate(goal)

    speeds, step = np.array([1.6, 2.0]), 1e-6
    found = estimate(speeds)
    moved = np.array([estimate(speeds * np.exp(step * unit)).value for unit in np.eye(2)])
    assert found.gradient == pytest.approx((moved - found.value) / step, rel=1e-3)


def test_a_drop_is_charged_to_its_queue_and_a_packet_on_its_way_is_left_out(read):
    passages, goal = read([*TWO, ("c", "upf,5,6"), ("c", "line,6,"), ("d", "upf,7,8")], {"loss": 0.01})
    assert passages.estimate(goal).shares == pytest.approx([0, 1 / 3])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("upf,soon,7", "line 6: a time is not a number"),
        ("upf,6,inf", "line 6: a time is not a number"),
        ("upf,7,6", "line 6: the departure is before the arrival"),
        ("router,6,7", "line 6: the scenario has no such route"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(read, row, message):
    with pytest.raises(InputError, match=message):
        read([*TWO, ("c", row)])


def test_a_missing_column_is_named(read):
    with pytest.raises(InputError, match="no column `departure`"):
        read(TWO, save=lambda text: text.replace("departure", "left").encode())
