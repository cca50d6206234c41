"""Planning a scenario: the one call behind `qoslice run`."""

import importlib
import time
from collections.abc import Callable

import scenarios
from netsim.simulation import Simulator
from qoslice.problem.feasibility import obstacles, require_simulable
from qoslice.problem.inputs import ScenarioLike, choice, scenario_of, seed_of
from qoslice.problem.network import Network
from qoslice.proof.results import infeasible_plan
from qoslice.proof.review import reviewed, with_warnings
from qoslice.records.method import Method, Origin
from qoslice.records.plan import Plan
from qoslice.records.progress import Listener, ignore
from qoslice.search.job import Job


def run(
    scenario: ScenarioLike,
    *,
    method: Method | str = Method.DISTRIBUTED,
    seed: int = 0,
    progress: Listener | None = None,
) -> Plan:
    """Find the cheapest allocation that meets the SLAs, and verify it on fresh traffic.

    `scenario` is a loaded one, a path or a built-in name. A scenario that cannot be met is no error:
    the plan's `status` and `reason` say so. The same seed gives the same plan.
    """
    method = choice(Method, method, "method")
    solve = importlib.import_module(f"qoslice.methods.{method}").solve
    return run_with(solve, method, scenario_of(scenario), seed_of(seed), progress or ignore)


def run_with(
    solve: Callable[[Job], Plan], name: Origin, scenario: scenarios.Scenario, seed: int, listener: Listener
) -> Plan:
    """Run a method, unless arithmetic already shows that none can succeed."""
    started = time.perf_counter()
    network = Network.of(scenario)
    if reasons := obstacles(network):
        plan = with_warnings(scenario, infeasible_plan(network, reasons, method=name, seed=seed))
    else:
        require_simulable(network)
        with Simulator() as simulator:
            plan = solve(Job(scenario, network, simulator, seed, listener))
            plan = reviewed(scenario, network, plan, simulator)
    diagnostics = plan.diagnostics.model_copy(update={"seconds": time.perf_counter() - started})
    return plan.model_copy(update={"diagnostics": diagnostics})
