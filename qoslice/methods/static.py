"""What operators do now: each domain keeps its own delay within a fixed part of the budget, at least cost."""

from dataclasses import replace

from qoslice.methods.baselines.apart import Apart, taken
from qoslice.methods.baselines.descent import Descent
from qoslice.methods.baselines.grid import best_split
from qoslice.methods.baselines.segments import Segment
from qoslice.methods.baselines.split import customary, floors, shared, shortfall
from qoslice.methods.baselines.stages import approach, finish
from qoslice.problem.feasibility import blocked
from qoslice.proof.outcome import summarize
from qoslice.proof.results import infeasible_plan
from qoslice.records.method import Method, Origin
from qoslice.records.plan import Plan, Status
from qoslice.search.job import Job

_NOTHING = 1e-9
_CLEAR_MISS = 0.02


def solve(job: Job) -> Plan:
    """With the split that the scenario or the 5QI lays down, or else the default."""
    problem = Apart(job.sampler)
    problem.split = customary(job, problem, floors(job, problem))
    if reasons := [shortfall(*item) for item in problem.split.items() if item[1] < _NOTHING]:
        return infeasible_plan(job.network, reasons, method=Method.STATIC, seed=job.seed)
    return _verified(job, Method.STATIC, problem, Descent(job, problem, job.network.start))


def solve_best(job: Job) -> Plan:
    """With the cheapest split that a grid search finds for each slice."""
    problem = Apart(job.sampler)
    least = floors(job, problem)
    usual = dict(customary(job, problem, least))
    for segments in problem.budgets:
        if min(usual[segment] for segment in segments) < _NOTHING:
            usual |= shared(segments, 1.0, least)
    descent = Descent(job, problem, job.network.start)
    problem.split = best_split(job, problem, descent, least, usual)
    descent.forget(set(job.steering.budgets))
    return _verified(job, "static-best", problem, descent)


def _verified(job: Job, method: Origin, problem: Apart, descent: Descent[Segment]) -> Plan:
    """A split that some domain cannot keep is infeasible, even if what the others leave covers for it."""
    approach(job, descent)
    outcome = finish(job, descent)
    stuck = blocked(job.network, descent.allocation) & ~job.start.held
    reasons = [
        shortfall(segment, part, needed)
        for segment, part in problem.split.items()
        if descent.sample
        and (needed := taken(descent.sample, segment)) > part * (1 + _CLEAR_MISS)
        and any(stuck[segment.goal.variables[depth]] for depth in segment.depths)
    ]
    if reasons:
        outcome = replace(outcome, status=Status.INFEASIBLE, reason=summarize(reasons))
    return job.plan(method, outcome)
