"""Every method on one scenario: what distributing the search loses, and what it saves over a fixed split."""

import importlib
import logging
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Final, Literal

from pydantic import computed_field

from netsim.simulation import Simulator
from qoslice.actions.run import Options, run_with
from qoslice.errors import InputError
from qoslice.problem.inputs import ScenarioLike, count_of, scenario_of, seed_of
from qoslice.problem.ratios import worst_ratio
from qoslice.records.method import Method, Origin
from qoslice.records.plan import Diagnostics, Plan, Record, Status
from qoslice.records.progress import Listener, Progress, ignore
from qoslice.search.cluster import simulator_on
from scenarios import Scenario

if TYPE_CHECKING:
    import pandas as pd

STATIC_BEST: Final = "static-best"
METHODS: tuple[Origin, ...] = (*Method, STATIC_BEST)
MOST_SEEDS = 100

_log = logging.getLogger(__name__)


class Spread(Record):
    """One method over all the seeds. Costs and gaps are of the plans that were met."""

    method: str
    seeds: int
    met: int
    mean_cost: float | None
    cost_deviation: float | None
    """The sample standard deviation."""
    lowest_cost: float | None
    highest_cost: float | None
    mean_gap: float | None
    gap_deviation: float | None


class Comparison(Record):
    version: Literal[1] = 1
    plans: tuple[Plan, ...]
    """The first seed's: distributed, paper, centralized, static and static-best."""
    repeats: tuple[Plan, ...] = ()
    """The same for each further seed."""

    def plan(self, method: str) -> Plan:
        """The first seed's plan by that method."""
        for plan in self.plans:
            if plan.method == method:
                return plan
        raise InputError(f"no plan by method {method!r}: choose from {', '.join(self._methods)}")

    def gap(self, plan: Plan) -> float | None:
        """How much dearer it is than the same seed's centralized plan, as a fraction, if that was met."""
        return self._excess(plan, Method.CENTRALIZED)

    def saving(self, over: str = Method.STATIC) -> float | None:
        """The fraction of that method's cost that the distributed plan saves, if both were met."""
        distributed = self.plan(Method.DISTRIBUTED)
        excess = self._excess(distributed, over)
        return -excess if excess is not None and distributed.status is Status.MET else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def spreads(self) -> tuple[Spread, ...]:
        return tuple(self._spread(method) for method in self._methods)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each method and seed. `worst` is the highest SLA value, as a fraction of its target."""
        import pandas as pd

        return pd.DataFrame(
            {
                "method": str(plan.method),
                "seed": plan.seed,
                "status": str(plan.status),
                "cost": plan.cost,
                "gap": self.gap(plan),
                "worst": worst_ratio(plan),
                "rounds": plan.rounds,
                "packets": plan.effort.packets,
                "messages": plan.effort.messages,
                "message_bytes": plan.effort.message_bytes,
                "seconds": plan.diagnostics.seconds,
                "reason": plan.reason,
            }
            for plan in self._all
        )

    def to_json(self) -> str:
        return self.model_dump_json(indent=2)

    @property
    def _all(self) -> tuple[Plan, ...]:
        return self.plans + self.repeats

    @property
    def _methods(self) -> list[str]:
        return [str(plan.method) for plan in self.plans]

    def _excess(self, plan: Plan, method: str) -> float | None:
        for other in self._all:
            if (other.method, other.seed, other.status) == (method, plan.seed, Status.MET):
                return plan.cost / other.cost - 1 if plan.cost is not None and other.cost else None
        return None

    def _spread(self, method: str) -> Spread:
        plans = [plan for plan in self._all if plan.method == method]
        met = [plan for plan in plans if plan.status is Status.MET]
        costs = [plan.cost for plan in met if plan.cost is not None]
        gaps = [gap for plan in met if (gap := self.gap(plan)) is not None]
        return Spread(
            method=method,
            seeds=len(plans),
            met=len(met),
            mean_cost=statistics.fmean(costs) if costs else None,
            cost_deviation=_deviation(costs),
            lowest_cost=min(costs, default=None),
            highest_cost=max(costs, default=None),
            mean_gap=statistics.fmean(gaps) if gaps else None,
            gap_deviation=_deviation(gaps),
        )


def compare(
    scenario: ScenarioLike,
    *,
    seed: int = 0,
    seeds: int = 1,
    progress: Listener | None = None,
    quick: bool = False,
    scheduler: str | None = None,
) -> Comparison:
    """Plan a scenario by every method, at `seeds` seeds from `seed` up.

    A method that fails gives a plan that is not met, with the reason. Each plan is the one that
    `run` gives for that method and seed, and `quick` and `scheduler` are as there.
    """
    first, seeds = seed_of(seed), count_of(seeds, "seeds", MOST_SEEDS)
    loaded = scenario_of(scenario)
    with simulator_on(scheduler) as simulator:
        runs = _Runs(loaded, progress or ignore, simulator, Options(quick))
        by_seed = [_plans(runs, each) for each in range(first, first + seeds)]
    return Comparison(plans=by_seed[0], repeats=tuple(plan for plans in by_seed[1:] for plan in plans))


@dataclass(frozen=True)
class _Runs:
    """What every run of a comparison has in common."""

    scenario: Scenario
    listener: Listener
    simulator: Simulator
    options: Options


def _plans(runs: _Runs, seed: int) -> tuple[Plan, ...]:
    """The grid search ranks splits on short samples. If the usual one proves cheaper, it is the best."""
    *others, usual, best = (_plan(runs, method, seed) for method in METHODS)
    if usual.status is Status.MET and (best.status is not Status.MET or (usual.cost or 0) < (best.cost or 0)):
        spent = {key: getattr(best, key) for key in ("method", "rounds", "effort")}
        timed = usual.diagnostics.model_copy(update={"seconds": best.diagnostics.seconds})
        best = usual.model_copy(update=spent | {"diagnostics": timed})
    return *others, usual, best


def _plan(runs: _Runs, method: Origin, seed: int) -> Plan:
    """Bad input and the listener's exceptions are the caller's. Any other is the method's failure."""
    scenario, listening = runs.scenario, False

    def tell(progress: Progress) -> None:
        nonlocal listening
        listening = True
        runs.listener(replace(progress, method=method))
        listening = False

    started = time.perf_counter()
    try:
        module = importlib.import_module(f"qoslice.methods.{method.removesuffix('-best')}")
        solve = module.solve_best if method == STATIC_BEST else module.solve
        return run_with(solve, method, scenario, seed, tell, runs.simulator, runs.options)
    except Exception as error:
        if listening or isinstance(error, InputError):
            raise
        _log.debug("%s failed on %s", method, scenario.name, exc_info=True)
        return Plan(
            scenario=scenario.name,
            method=method,
            seed=seed,
            status=Status.UNPROVEN,
            reason=f"the method failed with {type(error).__name__}: {error}",
            cost=None,
            diagnostics=Diagnostics(seconds=time.perf_counter() - started),
        )


def _deviation(values: Sequence[float]) -> float | None:
    return statistics.stdev(values) if len(values) > 1 else None
