"""`solve`: the rounds of each method, from agents to a result."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from numbers import Integral, Real
from typing import Literal

import numpy as np

from optimizer.adaptive import Multipliers, Scaled
from optimizer.agent import Agent
from optimizer.average import RunningAverage
from optimizer.errors import OptimizerError
from optimizer.local import LocalSet, UniformSample
from optimizer.mixing import Mixing, Weights
from optimizer.monitor import AT_REST, VIOLATION, Epoch, Monitor, merge
from optimizer.outline import ROUNDOFF, Outline
from optimizer.paper import Euclidean, Penalty, StepSchedule, diminishing
from optimizer.result import Progress, Residuals, Result, Status
from optimizer.step import Array
from optimizer.team import Rule, Team

Outcome = tuple[Status, list[Array], Array]  # with the solution and the multipliers

PAPER_PENALTY = 10.0
PAPER_STEP = diminishing(0.01, delay=100)
SAMPLE_SIZE = 8  # of the default method, for soft constraints other than half-spaces


def solve(
    agents: Iterable[Agent],
    rounds: int = 20_000,
    seed: int = 0,
    *,
    method: Literal["distributed", "paper"] = "distributed",
    penalty: float | None = None,
    step: StepSchedule | float | None = None,
    weights: "Weights | None" = None,
    exchanges: int | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Result:
    """Minimize the sum of the agents' costs, subject to the sum of their couplings being at most zero.

    The default method needs no tuning, and stops early once it has converged. `paper` does exactly `rounds`
    rounds of (3a) to (3c) with mu = `penalty` and gamma_t = `step(t)`, and so solves the penalized problem.

    `weights` is a doubly stochastic matrix, a function from t to one, or a networkx graph; by default all
    hear all. A round has `exchanges` of messages: by default one for `paper`, and otherwise enough to halve
    the agents' disagreement. `callback` is called after every round.
    """
    agents = list(agents)
    _check_options(agents, rounds, method, penalty, step, exchanges)
    history: list[Residuals] = []

    def observe(round: int) -> None:
        if round & (round - 1) == 0:
            history.append(team.progress().residuals)
        if callback is not None:
            callback(team.progress())

    # Every reading is checked, with a better message than numpy's warning.
    with np.errstate(all="ignore"):
        if method == "paper":
            mu, gamma = penalty or PAPER_PENALTY, _schedule(step)
            network = Mixing(weights, len(agents), exchanges or 1)
            team = Team(agents, partial(_paper_rule, mu, gamma), retreat=False, seed=seed)
            outcome = _run_paper(team, network, rounds, mu, gamma, observe)
        else:
            network = Mixing(weights, len(agents), exchanges)
            team = Team(agents, _default_rule, retreat=True, seed=seed)
            outcome = _run_default(team, network, rounds, observe)
        network.finish()
        return _report(team, outcome, network.messages, history)


def _paper_rule(mu: float, gamma: StepSchedule, agent: Agent, local: LocalSet) -> Rule:
    size = min(agent.sample_size or 1, len(local))
    sample = UniformSample(local, size, agent.beta or 1 / size) if local else None
    return Euclidean(agent.region, gamma), Penalty(mu), sample


def _run_paper(
    team: Team, network: Mixing, rounds: int, mu: float, gamma: StepSchedule, observe: Callable[[int], None]
) -> Outcome:
    points, prices = RunningAverage(), RunningAverage()
    for t in range(rounds + 1):
        if t:
            team.step()  # (3a), (3b)
            team.share(network.next_round() @ team.estimates, team.multipliers)  # (3c)
            team.measure()
            observe(t)
        if t >= rounds // 2:  # (30)
            points = points.add(np.concatenate(team.points), gamma(t))
            prices = prices.add(mu * np.maximum(team.estimates, 0).mean(axis=0), gamma(t))
    return Status.ROUND_LIMIT, team.split(points.mean), prices.mean


def _default_rule(agent: Agent, local: LocalSet) -> Rule:
    if not local:
        return Scaled(agent.region), Multipliers(), None
    outline = Outline(agent.region, local, agent.sample_size or SAMPLE_SIZE, agent.beta or 1.0)
    return Scaled(outline), Multipliers(), outline


def _run_default(team: Team, network: Mixing, rounds: int, observe: Callable[[int], None]) -> Outcome:
    if any(member.distance(member.state.point, 0) == math.inf for member in team.members):
        return Status.INFEASIBLE, team.points, team.multipliers[0]
    monitor = Monitor(
        np.concatenate([each.region.upper - each.region.lower for each in team.members]), rounds
    )
    for t in range(1, rounds + 1):
        coupling, multipliers = _gossip(team, network.next_round())
        team.step()
        ended = monitor.record(t, team.points, coupling, multipliers)
        team.measure()
        observe(t)
        if ended:
            last = monitor.epochs[-1]
            if monitor.diverging(team.readings):
                return Status.INFEASIBLE, team.split(last.point), last.multipliers
            if monitor.at_rest(team.readings) and _within_local_sets(team, last, AT_REST):
                return Status.CONVERGED, team.split(last.point), last.multipliers
    mean = merge(monitor.last_quarter())
    converged = monitor.settled(team.readings) and _within_local_sets(team, mean, VIOLATION)
    return Status.CONVERGED if converged else Status.ROUND_LIMIT, team.split(mean.point), mean.multipliers


def _gossip(team: Team, weights: Array) -> tuple[Array, Array]:
    """Mix the estimates and the multipliers. Gives g and the mean multipliers."""
    estimates, contributions, multipliers = team.estimates, team.contributions, team.multipliers
    coupling = contributions.sum(axis=0)
    # Lemma 1 holds only up to round-off, and a g_i that was once 1e40 leaves an error of 1e24 for ever.
    spoilt = np.abs(estimates.sum(axis=0) - coupling) > 1e-9 * np.abs(contributions).sum(axis=0)
    team.share(weights @ np.where(spoilt, contributions, estimates), weights @ multipliers)
    return coupling, multipliers.sum(axis=0) / len(multipliers)


def _within_local_sets(team: Team, epoch: Epoch, tolerance: float) -> bool:
    return all(
        member.distance(point, epoch.end) <= tolerance * np.linalg.norm(point) + ROUNDOFF
        for member, point in zip(team.members, team.split(epoch.point), strict=True)
    )


def _report(team: Team, outcome: Outcome, messages: int, history: list[Residuals]) -> Result:
    status, solution, multipliers = outcome
    last = team.progress()
    if not history or history[-1].round != last.round:
        history.append(last.residuals)
    pairs = zip(team.members, solution, strict=True)
    contributions = np.array([member.meter.read(point, last.round).coupling for member, point in pairs])
    residuals = team.residuals(last.round, solution, contributions, last.estimates)
    return Result(status, solution, last.points, multipliers, residuals, last.round, messages, history)


def _schedule(step: StepSchedule | float | None) -> StepSchedule:
    given = PAPER_STEP if step is None else step

    def checked(t: int) -> float:
        gamma = given(t) if callable(given) else given
        if not 0 < gamma < math.inf:
            raise OptimizerError(f"the step at t = {t} is {gamma}, but must be positive and finite")
        return gamma

    return lru_cache(maxsize=1)(checked)


def _check_options(
    agents: list[Agent], rounds: object, method: str, penalty: object, step: object, exchanges: object
) -> None:
    if not agents or not all(isinstance(agent, Agent) for agent in agents):
        raise OptimizerError("solve needs a list of one or more Agent objects")
    if method not in ("distributed", "paper"):
        raise OptimizerError(f"method must be 'distributed' or 'paper', not {method!r}")
    if method != "paper" and (penalty is not None or step is not None):
        raise OptimizerError("penalty and step belong to method='paper'; the default method sets its own")
    if penalty is not None and not (isinstance(penalty, Real) and 0 < float(penalty) < math.inf):
        raise OptimizerError(f"penalty must be a positive number, not {penalty!r}")
    for name, count in (("rounds", rounds), ("exchanges", 1 if exchanges is None else exchanges)):
        if not isinstance(count, Integral) or int(count) < 1:
            raise OptimizerError(f"{name} must be a whole number of at least 1, not {count!r}")
