"""From a plan to checked configuration: the one call behind `qoslice export`."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.exports import htb, ietf, kubernetes, nrm, spreadsheet, srsran
from qoslice.exports.draft import Draft, Order
from qoslice.exports.folder import stamped
from qoslice.exports.format import Format
from qoslice.exports.recheck import Recheck
from qoslice.exports.result import Export, Setting
from qoslice.problem.feasibility import require_simulable
from qoslice.problem.inputs import (
    PlanLike,
    ScenarioLike,
    allocation_of,
    choice,
    plan_document,
    scenario_of,
    seed_of,
)
from qoslice.problem.network import Network
from qoslice.problem.tariff import Costs
from qoslice.proof.outcome import summarize
from qoslice.records import wording
from qoslice.records.plan import Status

_WRITERS: dict[Format, Callable[[Order], Draft]] = {
    Format.SRSRAN: srsran.write,
    Format.THREE_GPP: nrm.write,
    Format.IETF: ietf.write,
    Format.TC: htb.write,
    Format.KUBERNETES: kubernetes.write,
    Format.CSV: spreadsheet.write,
}
_FORCE = "Use --force to export it all the same"


def export(
    scenario: ScenarioLike,
    plan: PlanLike,
    format: Format | str,
    *,
    force: bool = False,
    seed: int = 0,
    pin_cores: bool = False,
) -> Export:
    """A plan as files for one target, rounded up to what that can express and checked again. Writes nothing.

    Raises InputError if the plan is not `met` or its SLAs fail the check, unless `force` is set, and always
    if the target cannot express it. `pin_cores` gives Kubernetes whole cores instead of requests.
    """
    format, seed = choice(Format, format, "format"), seed_of(seed)
    if pin_cores and format is not Format.KUBERNETES:
        raise InputError(f"pinned cores are for the format kubernetes, not {format}")
    scenario, document = scenario_of(scenario), plan_document(plan)
    notes = _status_notes(document, force)
    network = Network.of(scenario)
    planned = allocation_of(network, document["allocations"])
    require_simulable(network)

    recheck = Recheck(network, planned, document, seed=seed, prove=not force)
    draft = _WRITERS[format](Order(scenario, network, planned, recheck, pin_cores))
    finding = recheck(draft.allocation)
    if finding.refused and not force:
        raise InputError(f"as {format}, the plan is {finding.status}: {finding.account}. {_FORCE}")
    notes += [f"{finding.account[0].upper()}{finding.account[1:]}.", *draft.notes]

    costs, use = Costs.of(scenario, network), np.minimum(planned, network.loads)
    return Export(
        scenario=scenario.name,
        format=format,
        status=finding.status,
        files={name: stamped(format, name, text) for name, text in draft.files.items()},
        planned_cost=costs.total(planned, use),
        cost=costs.total(draft.allocation, use),
        rounded=_rounded(network, planned, draft.allocation),
        notes=(*notes, *_limit_notes(network, draft.allocation)),
    )


def _status_notes(document: Mapping[str, Any], force: bool) -> list[str]:
    if (status := document.get("status")) in (None, Status.MET):
        return []
    reason = f" ({str(document['reason'])[:500]})" if document.get("reason") else ""
    fact = f"the plan is {str(status)[:40]}, not met{reason}"
    if not force:
        raise InputError(f"{fact}. {_FORCE}" if document["allocations"] else fact)
    return [f"Forced: {fact}."]


def _rounded(network: Network, planned: Array, exported: Array) -> tuple[Setting, ...]:
    return tuple(
        Setting(
            resource=variable.pool.resource,
            slice=variable.slice,
            direction=variable.direction,
            unit=variable.pool.unit,
            planned=before,
            exported=after,
        )
        for variable, before, after in zip(network.variables, planned, exported, strict=True)
        if not np.isclose(before, after, rtol=1e-12, atol=0)
    )


def _limit_notes(network: Network, exported: Array) -> list[str]:
    outside = [
        f"{variable.slice} has {wording.amount(amount, variable.pool.unit)} of {variable.pool.name}"
        for variable, amount in zip(network.variables, exported, strict=True)
        if not variable.minimum * (1 - 1e-9) <= amount <= variable.maximum * (1 + 1e-9)
    ]
    return [f"Outside the scenario's `limits`: {summarize(outside)}."] if outside else []
