"""How near each episode came to each way of going wrong. A score must rise by degrees, to lead there."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from netsim.arrays import Floats, Ints, kernel
from netsim.rare.passage import Passage
from netsim.rare.question import Question
from netsim.rare.units import Part, cells_on, follow, units_of

View = Mapping[int, Part]
"""A part of each series that has one."""

_LEAD = 0.1
"""A cell delivers by whole slots. This much of its queueing is added, to lead from one slot to the next."""
_TIE = 1e-6
_SPARSE = 4
"""With fewer messages than this in a backlog's time, they seldom meet, and no delay shows them get nearer."""
_ALONE = 1e-12
_MAIN, _BUFFER, _GUARD = 1.0, 0.7, 0.4
"""The quotas of a delay, of a buffer's fill, and of a score that only guards against a blind spot."""


def scores_of(passage: Passage, question: Question, views: Sequence[View]) -> tuple[Floats, Floats]:
    """A row of scores for each episode, and each column's quota."""
    found: list[tuple[Floats, float]] = []
    for row in question.delays:
        for part in (None, *(view[row] for view in views if row in view)):
            found += _delays(passage, row, part)
    for queue in question.queues(passage.network):
        found += [(passage.fills[queue].nearest, _BUFFER), (passage.fills[queue].fullest, _GUARD)]
    found += [(strain, _GUARD) for strain in (*passage.drawn.strains, *_crowding(passage, question))]
    scores, quotas = zip(*found, strict=True)
    return np.stack(scores, axis=1) + _TIE * passage.drawn.ties[:, None].astype(float), np.array(quotas)


def _delays(passage: Passage, row: int, part: Part | None) -> Iterator[tuple[Floats, float]]:
    """The worst delay but for the packet's own retries. In a cell, also with no slots or processing."""
    series, flight = passage.network.series[row], passage.flight
    units = units_of(passage, row, whole=series.per_frame).delivered()
    stays = follow(passage, row, units, part).stays
    delays = stays.sum(axis=1)
    fluid, cells = delays.copy(), cells_on(passage, row, part)
    for leg, place in cells:
        queued = flight.queued[units.last[leg]] * units.stretch
        delays += _LEAD * queued - flight.hold[units.last[leg]] * units.stretch
        fluid += queued - stays[:, place]
    for own in (delays, fluid) if cells else (delays,):
        worst = np.zeros(passage.drawn.packets.timeline.episodes)
        np.maximum.at(worst, passage.drawn.episode[units.last[0]], own / series.target)
        yield worst, _MAIN


def _crowding(passage: Passage, question: Question) -> Iterator[Floats]:
    network, drawn, time = passage.network, passage.drawn, passage.outline.build_up
    groups = {(network.series[row].route,) for row in question.series} | {tuple(range(len(network.routes)))}
    for routes in sorted(groups):
        if sum(network.routes[route].message_rate for route in routes) * time < _SPARSE:
            packets = drawn.packets
            ids = np.flatnonzero(packets.ends_message & np.isin(packets.route_of[packets.user], routes))
            times = drawn.born[ids] + drawn.episode[ids] * passage.outline.stride
            order = np.argsort(times, kind="stable")
            crowds = np.zeros(packets.timeline.episodes)
            _crowd(times[order] / time, drawn.episode[ids[order]], passage.measured[ids[order]], crowds)
            yield np.log(np.maximum(crowds - 1, _ALONE))


@kernel
def _crowd(times: Floats, episode: Ints, measured: np.typing.NDArray[np.bool_], crowds: Floats) -> None:
    """The most messages that came together, each counting the less the longer ago it was."""
    crowd = 0.0
    for index in range(len(times)):
        together = index and episode[index] == episode[index - 1]
        crowd = 1 + (crowd / (1 + times[index] - times[index - 1]) if together else 0.0)
        if measured[index]:
            crowds[episode[index]] = max(crowds[episode[index]], crowd)
