"""Where a search starts: which amounts it must keep, and which proofs it need not repeat."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from netsim.streams import Stream
from optimizer.step import Array
from qoslice import tuning
from qoslice.errors import InputError
from qoslice.problem.feasibility import blocked
from qoslice.problem.network import Mask, Network
from qoslice.proof.verification import Proof
from qoslice.proof.warnings import hidden_misses_among
from qoslice.records.plan import Basis, FlowResult, Plan, SlaResult, Status
from qoslice.search.basis import Route, RouteKey, proof_digests, routes_of
from qoslice.search.digest import Digests
from qoslice.search.earlier import Earlier, key_of

_Row = TypeVar("_Row", FlowResult, SlaResult)
_NOTHING = Earlier({}, {}, {}, {}, {})


@dataclass(frozen=True, eq=False)
class Start:
    """`Start(network)` starts from nothing, and keeps nothing."""

    given: Network
    earlier: Earlier = _NOTHING
    kept: frozenset[RouteKey] = frozenset()
    """The routes whose amounts the search may not change."""
    attempts: int = 0
    """At a proof, that this run has already made."""
    guess: Array | None = field(default=None, repr=False)
    """For the amounts that are not kept, in place of the earlier plan's."""

    @classmethod
    def of(cls, network: Network, earlier: Earlier, *, keep: bool) -> "Start":
        """With `keep`, each route is kept unless it is new, its inputs have changed, or it is in the way."""
        if not any(variable.key in earlier.amounts for variable in network.variables):
            raise InputError(f"the plan to start from has no allocation for any slice of {network.name}")
        start = cls(network, earlier)
        if not keep:
            return start
        # A plan that does not say what it rests on is kept as far as a new proof bears it out.
        same = (route for route in start.routes if not earlier.basis or start._unchanged(route))
        known = (route.key for route in same if np.isfinite(start._amounts[route.variables]).all())
        return replace(start, kept=frozenset(known))._fitting()

    @cached_property
    def routes(self) -> list[Route]:
        return routes_of(self.given)

    @cached_property
    def held(self) -> Mask:
        """The variables on a kept route."""
        return self._along(route for route in self.routes if route.key in self.kept)

    @cached_property
    def held_goals(self) -> Mask:
        """By goal: whether nothing that the search may change bears on it."""
        return np.array([self.held[list(goal.variables)].all() for goal in self.given.goals], dtype=bool)

    @cached_property
    def network(self) -> Network:
        """As the search sees it. A held variable's bounds meet, so every method leaves it as it is."""
        if self.earlier is _NOTHING:
            return self.given
        parts = {part.name: getattr(self.given, part.name) for part in fields(Network)}
        return _Resumed(**parts, given=self.given, held=self.held, wanted=self._wanted)

    @property
    def near(self) -> bool:
        """Whether the earlier plan has an amount for every queue."""
        return self.earlier is not _NOTHING and bool(np.isfinite(self._amounts).all())

    @cached_property
    def standing(self) -> list[Route]:
        """The kept routes whose proof rests on nothing that has changed."""
        if not self.kept:
            return []
        now, earlier = proof_digests(self.given, self.routes, self._wanted), self.earlier
        kept = [route for route in self.routes if route.key in self.kept]
        merging = {route.slice_index for route in self.routes if route.key not in self.kept}
        merging = {index for index in merging if not self.given.slices[index].separable}
        return [
            route
            for route in kept
            if route.slice_index not in merging
            and (basis := earlier.basis.get(route.key))
            and basis.proof == now[route.key]
            and [sla.status for sla in earlier.slas.get(route.key, ())] == [Status.MET] * len(route.goals)
        ]

    @cached_property
    def proved_slices(self) -> set[int]:
        """Those of which nothing need be simulated."""
        standing = {route.key for route in self.standing}
        doubtful = {route.slice_index for route in self.routes if route.key not in standing}
        return {route.slice_index for route in self.standing} - doubtful

    @cached_property
    def proof_durations(self) -> dict[int, float]:
        """By slice. A kept route is as near its target as it was, so its proof needs as long as it took."""
        standing, durations = {route.key for route in self.standing}, dict[int, float]()
        for route in self.routes:
            if route.key in self.kept and route.key not in standing and route.packet_rate:
                sent = sum(flow.sent for flow in self.earlier.flows.get(route.key, ()))
                seconds = tuning.REPROOF_LENGTH * sent / route.packet_rate
                durations[route.slice_index] = max(seconds, durations.get(route.slice_index, 0.0))
        return durations

    def as_kept(self, allocation: Array) -> Array:
        """With exactly the amounts for which proofs stand, whatever a solver or a rounding made of them."""
        return np.where(self.held, self._wanted, allocation) if self.kept else allocation

    def proof_seed(self, seed: int) -> int:
        """The earlier plan was shaped by its own proof's traffic, so a new proof needs other traffic."""
        return seed if self.earlier is _NOTHING else (Stream.of(seed) / Digests()(self._amounts)).key

    def in_the_way(self, proof: Proof, attempts: int) -> set[RouteKey]:
        """The kept routes that a failed proof asks to release.

        First those that failed, and those on a full resource that a searched route lacks. Failing that,
        those that share a queue with a route that must change. One narrow miss is put down to bad luck.
        """
        if not self.kept:
            return set()
        network, failed = self.given, set(proof.failed)
        lacking = [route for route in self.routes if failed.intersection(route.goals)]
        full = _causes(proof) & ~self.held & blocked(network, proof.sample.allocation)
        rivals = self._through(np.isin(network.pool_of, network.pool_of[full]))
        if nearest := (rivals | {route.key for route in lacking}) & self.kept:
            return nearest
        violated = any(proof.verdicts[index].status is Status.VIOLATED for index in failed)
        if attempts == self.attempts + 1 and not violated:
            return set()
        rivals |= {route.key for route in lacking}
        return self._through(self._along(route for route in self.routes if route.key in rivals)) & self.kept

    def releasing(self, routes: Collection[RouteKey], plan: Plan, attempts: int) -> "Start":
        """The next start, after a search that ended in `plan`. What that has proved stands too."""
        start = Start(self.given, Earlier.of(plan), self.kept.difference(routes), attempts, self._wanted)
        return start._fitting()

    def completed(self, plan: Plan, proof: Proof) -> Plan:
        """With the rows of the proofs that stand, and a record of what every route rests on."""
        earlier, standing = self.earlier, {route.key for route in self.standing}
        digests, failed = proof_digests(self.given, self.routes, proof.sample.allocation), set(proof.failed)
        basis = tuple(
            Basis(
                slice=route.key[0],
                at=route.key[1],
                direction=route.key[2],
                traffic=route.traffic,
                inputs=route.inputs,
                proof=None if failed.intersection(route.goals) else digests[route.key],
                reused=route.key in standing and (not self.attempts or earlier.basis[route.key].reused),
            )
            for route in self.routes
        )
        unmeasured = {self.given.slices[index].model.name for index in self.proved_slices}
        allocations = tuple(
            row.model_copy(
                update={"utilization": earlier.amounts[row.resource, row.slice, row.direction].utilization}
            )
            if row.slice in unmeasured
            else row
            for row in plan.allocations
        )
        tails = [tail for key, own in earlier.tails.items() if key[0] in unmeasured for tail in own]
        return plan.model_copy(
            update={
                "allocations": allocations,
                "slas": _replaced(plan.slas, earlier.slas, standing),
                "flows": _replaced(plan.flows, earlier.flows, standing),
                "warnings": (*plan.warnings, *hidden_misses_among(earlier.warnings, unmeasured)),
                "basis": basis,
                "diagnostics": plan.diagnostics.model_copy(
                    update={"tails": (*plan.diagnostics.tails, *tails)}
                ),
            }
        )

    @cached_property
    def _amounts(self) -> Array:
        """The earlier plan's, with NaN where it has none that could carry the traffic."""
        rows = (self.earlier.amounts.get(variable.key) for variable in self.given.variables)
        amounts = np.array([row.amount if row else np.nan for row in rows])
        return np.where((amounts > 0) | (self.given.loads == 0), amounts, np.nan)

    @cached_property
    def _wanted(self) -> Array:
        """The earlier amounts, each in proportion to its load where that may have changed.

        A kept route's queue grows likewise when it shares it with new traffic, so that it waits no longer.
        """
        network, basis = self.given, self.earlier.basis
        rows = (self.earlier.amounts.get(variable.key) for variable in network.variables)
        used = np.array([row.amount * (row.utilization or 0.0) if row else 0.0 for row in rows])
        growth = np.divide(network.loads, used, out=np.ones(len(used)), where=used > 0)
        changed = [
            route for route in self.routes if route.key not in self.kept and not self._unchanged(route)
        ]
        busier = self._along(
            route for route in changed if route.key not in basis or basis[route.key].traffic != route.traffic
        )
        free = self._amounts * np.where(self._along(changed), growth, 1.0)
        free = np.where(np.isnan(free), network.start, free) if self.guess is None else self.guess
        grown = np.maximum(self._amounts * np.maximum(growth, 1.0), network.least)
        return np.where(self.held, np.where(busier, grown, self._amounts), free)

    def _fitting(self) -> "Start":
        """Without the kept routes that are no longer allowed, or leave a resource no room for the others."""
        network, wanted = self.given, self._wanted
        needs = np.clip(wanted, network.least, tuning.RETRY_GROWTH * network.least)
        overfull = network.totals(np.where(self.held, wanted, needs)) > network.capacities * (1 + 1e-9)
        outside = (wanted < network.needed) | (wanted > network.most)
        prbs = wanted * network.steps
        unfit = self.held & (outside | overfull[network.pool_of] | ~np.isclose(prbs, prbs.round()))
        return replace(self, kept=self.kept - self._through(unfit))._fitting() if unfit.any() else self

    def _unchanged(self, route: Route) -> bool:
        return route.key in self.earlier.basis and self.earlier.basis[route.key].inputs == route.inputs

    def _along(self, routes: Iterable[Route]) -> Mask:
        chosen = np.zeros(len(self.given.variables), dtype=bool)
        for route in routes:
            chosen[route.variables] = True
        return chosen

    def _through(self, variables: Mask) -> set[RouteKey]:
        return {route.key for route in self.routes if variables[route.variables].any()}


@dataclass(frozen=True, eq=False, kw_only=True)
class _Resumed(Network):
    given: Network
    held: Mask
    wanted: Array

    @cached_property
    def least(self) -> Array:
        return np.where(self.held, self.wanted, self.given.least)

    @cached_property
    def most(self) -> Array:
        return np.where(self.held, self.wanted, self.given.most)

    @cached_property
    def start(self) -> Array:
        return self.fitted(self.wanted)


def _causes(proof: Proof) -> Mask:
    """The queues that add much to a failed goal. Short of one resource, a search fills others in vain."""
    network = proof.sample.network
    causes = np.zeros(len(network.variables), dtype=bool)
    for index in proof.failed:
        if estimate := proof.verdicts[index].estimate:
            goal = network.goals[index]
            parts = np.maximum(estimate.shares - goal.fixed, 0.0)
            causes[list(goal.variables)] |= parts >= tuning.NOTABLE_PART * parts.max()
    return causes


def _replaced(
    rows: Iterable[_Row], earlier: Mapping[RouteKey, list[_Row]], routes: Collection[RouteKey]
) -> tuple[_Row, ...]:
    """These routes' rows give way to their earlier ones, which are in the same order. Further ones stay."""
    older = {key: iter(earlier.get(key, ())) for key in routes}
    return tuple(next(older[key], row) if (key := key_of(row)) in older else row for row in rows)
