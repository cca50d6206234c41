"""From a plan to checked configuration: the one call behind `qoslice export`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netsim.simulation import Simulator
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.exports import htb, ietf, kubernetes, nrm, spreadsheet, srsran
from qoslice.exports.folder import stamped
from qoslice.exports.format import Format
from qoslice.exports.recheck import Finding, Recheck
from qoslice.exports.result import Export, Setting
from qoslice.exports.target import Grant, Order, Target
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

_TARGETS: dict[Format, type[Target]] = {
    Format.SRSRAN: srsran.Srsran,
    Format.THREE_GPP: nrm.Nrm,
    Format.IETF: ietf.Ietf,
    Format.TC: htb.Htb,
    Format.KUBERNETES: kubernetes.Kubernetes,
    Format.CSV: spreadsheet.Spreadsheet,
}
_FORCE = "Use --force to export it all the same"
_WORST_FIRST = Status.INFEASIBLE, Status.VIOLATED, Status.UNPROVEN, Status.MET


def export(
    scenario: ScenarioLike,
    plan: PlanLike,
    format: Format | str,
    *,
    force: bool = False,
    seed: int = 0,
    pin_cores: bool = False,
    domain: str | None = None,
) -> Export:
    """A plan as files for one target, checked again on what that will really grant. Writes nothing.

    Raises InputError if the plan is not `met` or its SLAs fail the check, unless `force` is set, and always
    if the target cannot express it. `pin_cores` gives Kubernetes whole cores instead of requests. With a
    `domain`, the files, costs, notes and errors tell of that domain's resources alone.
    """
    format, seed = choice(Format, format, "format"), seed_of(seed)
    if pin_cores and format is not Format.KUBERNETES:
        raise InputError(f"pinned cores are for the format kubernetes, not {format}")
    scenario, document = scenario_of(scenario), plan_document(plan)
    if domain is not None and domain not in scenario.domains:
        raise InputError(f"unknown domain {domain!r}: choose from {', '.join(scenario.domains)}")
    notes = _status_notes(document, force, domain)
    network = Network.of(scenario)
    planned = allocation_of(network, document["allocations"])
    require_simulable(network)

    with Simulator() as simulator:
        order = Order(scenario, network, planned, simulator, seed, pin_cores, domain)
        target = _TARGETS[format](order)
        recheck, grants, statuses = Recheck(order, document, prove=not force), target.grants(), []
        for grant in grants:
            finding = recheck(grant)
            account = _account(order, grant, finding)
            if finding.refused and not force:
                raise InputError(f"as {format}, the plan is {finding.status}: {account}. {_FORCE}")
            notes.append(f"{account[0].upper()}{account[1:]}.")
            statuses.append(finding.status)
        files = target.files()

    own = [index for index, variable in enumerate(network.variables) if order.covers(variable.pool.domain)]
    costs, use, paid = Costs.of(scenario, network), np.minimum(planned, network.loads), grants[0].allocation
    return Export(
        scenario=scenario.name,
        format=format,
        domain=domain,
        status=min(statuses, key=_WORST_FIRST.index),
        files={name: stamped(format, name, text) for name, text in files.items()},
        planned_cost=costs.each(planned, use)[own].sum(),
        cost=costs.each(paid, use)[own].sum(),
        rounded=_rounded(network, planned, paid),
        notes=(*notes, *target.notes, *_limit_notes(network, paid, own)),
    )


def _account(order: Order, grant: Grant, finding: Finding) -> str:
    account = finding.account
    if order.domain and finding.status is not Status.MET and account != grant.obstacle:
        # An SLA's figures and causes tell of other domains.
        verdict = "missed" if finding.status is Status.VIOLATED else "not proved"
        account = f"an SLA is {verdict}, and the export for all domains says which"
    account = f"{grant.when}: {account}" if grant.when else account
    return f"{account}. {grant.advice}" if grant.advice and finding.status is not Status.MET else account


def _status_notes(document: Mapping[str, Any], force: bool, domain: str | None) -> list[str]:
    if (status := document.get("status")) in (None, Status.MET):
        return []
    reason = f" ({str(document['reason'])[:500]})" if document.get("reason") and not domain else ""
    fact = f"the plan is {str(status)[:40]}, not met{reason}"
    if not force or (domain and not document["allocations"]):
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


def _limit_notes(network: Network, exported: Array, own: Sequence[int]) -> list[str]:
    outside = [
        f"{variable.slice} has {wording.amount(amount, variable.pool.unit)} of {variable.pool.name}"
        for variable, amount in ((network.variables[index], exported[index]) for index in own)
        if not variable.minimum * (1 - 1e-9) <= amount <= variable.maximum * (1 + 1e-9)
    ]
    return [f"Outside the scenario's `limits`: {summarize(outside)}."] if outside else []
