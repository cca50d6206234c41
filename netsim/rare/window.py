"""A window whose replications are independent repeats of a subset simulation."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from netsim.arrays import Floats, Ints
from netsim.network import Cell
from netsim.rare import harq
from netsim.rare.effort import MOVES, population
from netsim.rare.episodes import Drawn, Episodes
from netsim.rare.outline import Outline
from netsim.rare.passage import Forcing, Passage
from netsim.rare.question import Question
from netsim.rare.scores import View, scores_of
from netsim.rare.subsets import Stratum, Subsets
from netsim.rare.tally import CERTAIN, RareTally
from netsim.rare.units import follow, units_of
from netsim.simulation import LOSS_STEP, Window
from netsim.tally import Tally
from netsim.workspace import Workspace

_BATCH_PACKETS = 150_000
_DEPTH = 2
"""The last level's chance, in targets. A bad episode is at least as likely as a bad packet."""
_WORTH_FORCING = 0.1
"""A level's episodes are all served again with an outcome that could add this much of the target."""
_GUIDE = 20
"""Blocks are forced that come within the target over this of making their episode's latest packet."""


@dataclass(frozen=True)
class RareWindow(Window):
    """Its schedule's timeline is the `Outline` of one episode."""

    question: Question = Question(1.0)  # noqa: RUF009
    moves: int = MOVES
    """From one state of a chain to the next. More cost as much more, and bring the repeats nearer."""
    size: float = 1.0
    """The factor on each level's states. With fewer, a repeat is quicker, and too noisy for a bound."""
    views: Sequence[View] = ()

    def tally(self) -> RareTally:
        return RareTally(self.network, self.question, self.views)

    def tasks(self) -> Iterator[range]:
        return (range(number, number + 1) for number in range(self.schedule.replications))

    def add_replication(
        self, number: int, tally: Tally, workspace: Workspace, abandoned: Callable[[], bool]
    ) -> None:
        assert isinstance(tally, RareTally)
        if not abandoned():
            _Repeat(self, tally, (self.stream / "rare" / number).generator(), workspace).run(abandoned)


class _Repeat:
    def __init__(self, window: RareWindow, tally: RareTally, rng: Generator, workspace: Workspace) -> None:
        outline = window.schedule.timeline
        assert isinstance(outline, Outline)
        self._window, self._tally, self._rng, self._workspace = window, tally, rng, workspace
        self._network, self._question = window.network, window.question
        self._episodes = Episodes(window.network, outline, window.question)
        self._batch = max(1, int(_BATCH_PACKETS / self._episodes.packets))

    def run(self, abandoned: Callable[[], bool]) -> None:
        layout, waiting = self._episodes.layout, list[Stratum]()
        _, quotas = self._scores(np.zeros((1, layout.columns), np.float32))
        states = round(population(quotas.sum(), self._episodes.packets) * self._window.size)
        subsets = Subsets(self._score, layout, quotas, self._rng)
        for stratum in subsets.strata(states, self._window.moves, _DEPTH * self._question.rarity):
            if abandoned():
                return
            waiting.append(stratum)
            if sum(len(each.states) for each in waiting) >= self._batch:
                self._add(waiting)
                waiting = []
        self._add(waiting)
        self._tally.size += self._window.size
        self._tally.end_repeat(stratum.chance)

    def _scores(self, states: Floats) -> tuple[Floats, Floats]:
        return scores_of(self._serve(self._episodes.draw(states)), self._question, self._window.views)

    def _score(self, states: Floats) -> Floats:
        return np.concatenate([self._scores(states[part])[0] for part in self._batches(len(states))])

    def _batches(self, count: int) -> Iterable[slice]:
        size = math.ceil(count / max(1, count // self._batch))
        return (slice(start, start + size) for start in range(0, count, size))

    def _serve(
        self,
        drawn: Drawn,
        *,
        faster: Floats | float = 1.0,
        traced: bool = False,
        forcing: Forcing | None = None,
    ) -> Passage:
        self._tally.add_work(drawn.packets)
        allocation = self._window.allocation * faster
        return Passage(self._episodes, drawn, allocation, self._workspace, traced=traced, forcing=forcing)

    def _add(self, strata: list[Stratum]) -> None:
        if not any(len(each.states) for each in strata):
            return
        states, weights = (np.concatenate([each[field] for each in strata]) for field in (0, 1))
        chances = np.concatenate([np.full(len(each.states), each.chance) for each in strata])
        for part in self._batches(len(states)):
            passage = self._serve(self._episodes.draw(states[part]), traced=True)
            self._tally.add_passage(passage, weights[part], forced=False)
            lost = self._dropped(passage, weights[part]) if self._window.traced else None
            self._add_retries(passage, states[part], weights[part], chances[part])
            if lost is not None and lost.any():
                self._difference_loss(passage.drawn, weights[part], lost)

    def _add_retries(self, passage: Passage, states: Floats, weights: Floats, chances: Floats) -> None:
        """Sum over the uplink's outcomes. For each, one block of an episode stands for all of its blocks."""
        network, drawn = self._network, passage.drawn
        cells = {index: air for index, air in passage.airs.items() if index in network.uplink_inlets}
        if not any(air.failures[0] for air in cells.values()):
            return
        lateness, most = self._lateness(passage), max(len(air.failures) for air in cells.values())
        suspects = [
            harq.list_suspects(passage.transmitted[index], lateness, drawn.packets.user, air, passage.flight)
            for index, air in cells.items()
            if len(passage.transmitted[index])
        ]
        if not sum(len(each[0]) for each in suspects):
            return
        packets, slots, guides = map(np.concatenate, zip(*suspects, strict=True))
        order = np.argsort(drawn.episode[packets], kind="stable")
        packets, slots, guides = packets[order], slots[order], guides[order]
        episodes, starts, counts = np.unique(drawn.episode[packets], return_index=True, return_counts=True)
        steepness = _GUIDE / self._tally.unit[self._question.series].min()
        leaning = np.exp(steepness * (guides - np.repeat(np.maximum.reduceat(guides, starts), counts)))
        shares = (
            leaning / np.repeat(np.add.reduceat(leaning, starts), counts) + np.repeat(1 / counts, counts)
        ) / 2
        odds = self._odds(most)[drawn.packets.route_of[drawn.packets.user[packets]]]
        for retries in range(1, most + 1):
            picked = np.searchsorted(
                shares.cumsum(), np.arange(len(episodes)) + self._rng.random(len(episodes))
            )
            picked = picked.clip(starts, starts + counts - 1)
            worth = np.minimum(
                1.0, chances[episodes] * odds[picked, retries - 1] / _WORTH_FORCING / self._question.rarity
            )
            chosen = np.flatnonzero(self._rng.random(len(episodes)) < worth)
            if len(chosen):
                own, picked = episodes[chosen], picked[chosen]
                forced = weights[own] * odds[picked, retries - 1] / shares[picked] / worth[chosen]
                self._force(drawn, states[own], packets[picked], slots[picked], retries, forced)

    def _force(
        self, drawn: Drawn, states: Floats, packets: Ints, slots: Ints, retries: int, weights: Floats
    ) -> None:
        """Serve these states again, each with the block in that slot of that packet of `drawn` forced."""
        network, again = self._network, self._episodes.draw(states)
        flows = np.searchsorted(drawn.packets.bounds, packets, side="right") - 1
        cells = [network.radio(network.routes[route]) for route, *_ in network.flows]
        users = np.array(
            [source.users if cell else 1 for cell, (*_, source) in zip(cells, network.flows, strict=True)]
        )
        strides = np.array(
            [round(self._episodes.outline.stride / cell.carrier.slot) if cell else 0 for cell in cells]
        )
        # Users and slots are numbered through a batch, and this is another batch.
        before, moved = (users.cumsum() - users)[flows], np.arange(len(states)) - drawn.episode[packets]
        user = (
            drawn.packets.user[packets]
            + before * (len(states) - drawn.packets.timeline.episodes)
            + moved * users[flows]
        )
        slot_by_user = np.full(len(again.keys), -1)
        slot_by_user[user] = slots + moved * strides[flows]
        passage = self._serve(again, traced=True, forcing=Forcing(slot_by_user, retries))
        self._tally.add_passage(passage, weights, forced=True)

    def _odds(self, most: int) -> Floats:
        """By route: that a block takes 1, 2, ... retries, or fails them all."""
        odds = np.zeros((len(self._network.routes), most))
        for row, route in zip(odds, self._network.routes, strict=True):
            if isinstance(cell := self._network.radio(route), Cell):
                failures = cell.adaptation.failures
                row[: len(failures)] = -np.diff(failures, append=0.0)
        return odds

    def _lateness(self, passage: Passage) -> Floats:
        """By packet: how far beyond its target its unit was. It is -inf if it is in no question."""
        network, packets = self._network, passage.drawn.packets
        lateness = np.full(len(packets), -np.inf)
        for row in self._question.series:
            series = network.series[row]
            for flow in network.members[row]:
                own = slice(*packets.bounds[flow : flow + 2])
                lateness[own] = np.maximum(
                    lateness[own], np.where(passage.measured[own], -network.target, -np.inf)
                )
            units = units_of(passage, row, whole=series.per_frame).delivered()
            delays = (
                follow(passage, row, units).stays.sum(axis=1)
                - passage.flight.hold[units.last[0]] * units.stretch
            )
            np.maximum.at(lateness, units.last[0], delays - series.target)
        return lateness

    def _dropped(self, passage: Passage, weights: Floats) -> Floats:
        """By route: the packets that buffers lost, on the scale of the tally."""
        packets = passage.drawn.packets
        lost = np.flatnonzero(
            (passage.journeys.dropped_at >= 0) & passage.measured & (passage.flight.cause < harq.LOST)
        )
        routes = self._network.routes
        counts = np.bincount(
            packets.route_of[packets.user[lost]], weights[passage.drawn.episode[lost]], len(routes)
        )
        return np.asarray(
            CERTAIN * counts / [(route.packet_rate or 1.0) * passage.outline.length for route in routes]
        )

    def _difference_loss(self, drawn: Drawn, weights: Floats, lost: Floats) -> None:
        """As for counted losses: the same packets again, with each depth a little faster."""
        self._tally.overflowed += lost
        for depth in range(self._network.depth):
            faster = np.exp(LOSS_STEP * (self._network.depth_of == depth))
            self._tally.saved[:, depth] += lost - self._dropped(self._serve(drawn, faster=faster), weights)
