"""Planning a scenario: the one call behind `qoslice run`."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass

import scenarios
from netsim.simulation import Simulator
from qoslice import tuning
from qoslice.errors import InputError
from qoslice.problem.feasibility import obstacles, require_simulable
from qoslice.problem.inputs import PlanLike, ScenarioLike, choice, scenario_of, seed_of
from qoslice.problem.network import Network
from qoslice.problem.tariff import Costs
from qoslice.proof.results import infeasible_plan, unreserved_plan
from qoslice.proof.review import reviewed, with_warnings
from qoslice.records.method import Method, Origin
from qoslice.records.plan import Plan
from qoslice.records.progress import Listener, ignore
from qoslice.search.affordable import require_affordable
from qoslice.search.cluster import ClusterSimulator, simulator_on
from qoslice.search.earlier import Earlier
from qoslice.search.job import Job
from qoslice.search.start import Start


@dataclass(frozen=True)
class Options:
    """How a run goes about its search. See `run`."""

    quick: bool = False
    earlier: Earlier | None = None
    keep: bool = False

    @property
    def preset(self) -> tuning.Preset:
        return tuning.QUICK if self.quick else tuning.KEEP if self.keep else tuning.DEFAULT


def run(
    scenario: ScenarioLike,
    *,
    method: Method | str = Method.DISTRIBUTED,
    seed: int = 0,
    progress: Listener | None = None,
    quick: bool = False,
    start: PlanLike | None = None,
    keep: bool = False,
    scheduler: str | None = None,
) -> Plan:
    """Find the cheapest allocation that meets the SLAs, and verify it on fresh traffic.

    `scenario` is a loaded one, a path or a built-in name. A scenario that cannot be met is no error:
    the plan's `status` and `reason` say so. The same seed gives the same plan.

    `quick` measures less, so the plan costs a few percent more. It is proved all the same. `start` is an
    earlier plan to search from, and `keep` leaves its allocations as they are wherever nothing has
    changed. `scheduler` is the address of a Dask cluster that simulates in place of this machine.
    """
    method, seed = choice(Method, method, "method"), seed_of(seed)
    if keep and start is None:
        raise InputError("there is nothing to keep without a plan to start from")
    if keep and method is Method.PAPER:
        raise InputError("the paper's method ends beyond the SLAs by design, so it cannot keep a plan")
    solve = importlib.import_module(f"qoslice.methods.{method}").solve
    loaded, options = (
        scenario_of(scenario),
        Options(quick, None if start is None else Earlier.of(start), keep),
    )
    with simulator_on(scheduler) as simulator:
        return run_with(solve, method, loaded, seed, progress or ignore, simulator, options)


def run_with(
    solve: Callable[[Job], Plan],
    name: Origin,
    scenario: scenarios.Scenario,
    seed: int,
    listener: Listener,
    simulator: Simulator,
    options: Options,
) -> Plan:
    """Run a method, unless arithmetic already shows that none can succeed."""
    started = time.perf_counter()
    network = Network.of(scenario)
    if reasons := obstacles(network):
        plan = with_warnings(scenario, infeasible_plan(network, reasons, method=name, seed=seed))
    elif not network.slices:
        plan = unreserved_plan(network, Costs.of(scenario, network), method=name, seed=seed)
        plan = with_warnings(scenario, plan)
    else:
        require_simulable(network)
        start = Start.of(network, options.earlier, keep=options.keep) if options.earlier else None
        proved, remote = start.proved_slices if start else (), isinstance(simulator, ClusterSimulator)
        require_affordable(network, options.preset, simulator.threads, remote=remote, proved=proved)
        job = Job(scenario, network, simulator, seed, listener, options.preset, start)
        plan = job.done_by(solve, name)
        plan = reviewed(scenario, network, plan, simulator, job.note_sampling)
    diagnostics = plan.diagnostics.model_copy(update={"seconds": time.perf_counter() - started})
    return plan.model_copy(update={"diagnostics": diagnostics})
