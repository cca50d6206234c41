"""Plans and checks as a person reads them in a terminal."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from qoslice.actions.check import Check
from qoslice.cli.console import console
from qoslice.records import wording
from qoslice.records.plan import Allocation, Plan, SlaResult, Status
from scenarios import Source

_COLOURS = {Status.MET: "green", Status.UNPROVEN: "yellow", Status.VIOLATED: "red", Status.INFEASIBLE: "red"}
_MOST_ROWS = 60


def status_text(status: Status) -> Text:
    return Text(status, style=f"bold {_COLOURS[status]}")


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    """A header that starts with ">" aligns its column to the right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(
            header.removeprefix(">"), justify="right" if header[:1] == ">" else "left", overflow="fold"
        )
    listed = list(rows)
    for row in listed[:_MOST_ROWS]:
        table.add_row(*row)
    output = console()
    output.print(Text(f"\n{title}", style="bold"))
    output.print(table)
    if len(listed) > _MOST_ROWS:
        output.print(f"... and {len(listed) - _MOST_ROWS} more rows: use --json for all of them")


def print_plan(plan: Plan, *, flows: bool = False) -> None:
    output = console()
    met = sum(sla.status is Status.MET for sla in plan.slas)
    summary = f", {met} of {len(plan.slas)} SLAs proved at 95 % confidence" if plan.allocations else ""
    output.print(Text.assemble((f"{plan.scenario}: ", "bold"), status_text(plan.status), summary))
    if plan.reason:
        output.print(plan.reason, soft_wrap=True)
    if plan.cost is not None:
        _print_result(plan, plan.cost, flows=flows)
    for warning in plan.warnings:
        output.print(Text.assemble(("\nWarning: ", "bold yellow"), warning), soft_wrap=True)


def _print_result(plan: Plan, cost: float, *, flows: bool) -> None:
    output = console()
    if plan.slas:
        # Where there are too many to show, those that fail come first.
        slas = sorted(plan.slas, key=lambda sla: sla.status is Status.MET and len(plan.slas) > _MOST_ROWS)
        headers = ["Slice", "At", "Metric", ">Target", ">Value", ">Bound", "Status", "By domain"]
        rows = [_sla_row(sla) for sla in slas]
        if plan.has_rare_targets:
            headers.insert(-1, "Estimate")
            for cells, sla in zip(rows, slas, strict=True):
                cells.insert(-1, wording.estimator(sla))
        print_table("SLAs", headers, rows)
    if plan.allocations:
        _print_allocations(plan)
    if plan.best_effort:
        _print_best_effort(plan)
    if flows or any(row.flow for row in plan.flows):
        _print_flows(plan)
    if plan.stress:
        _print_stress(plan)
    costs: dict[str, float] = defaultdict(float)
    for row in plan.allocations:
        costs[row.domain] += row.cost
    parts = ", ".join(f"{domain} {wording.number(own)}" for domain, own in costs.items())
    search = f", {plan.rounds} rounds" if plan.rounds else ""
    output.print(
        Text(f"\nCost {wording.number(cost)}", style="bold"), f"({parts})" if len(costs) <= 6 else ""
    )
    output.print(f"Method {plan.method}, seed {plan.seed}{search}, {plan.effort.packets:,} packets simulated")


def print_check(check: Check) -> None:
    output = console()
    if check.reason:
        output.print(Text.assemble((f"{check.scenario}: ", "bold"), status_text(Status.INFEASIBLE)))
        output.print(check.reason, soft_wrap=True)
    else:
        output.print(Text.assemble((f"{check.scenario}: ", "bold"), ("ok", "bold green")))
        usual, quick = map(wording.duration, (check.estimated_seconds, check.estimated_quick_seconds))
        output.print(f"A run would take about {usual} here, or {quick} with --quick.")
        for warning in check.warnings:
            output.print(warning, soft_wrap=True)
    routes = (
        (
            row.slice,
            wording.place(row.at, row.direction),
            wording.bitrate(row.bit_rate),
            wording.number(row.packet_rate),
            wording.seconds(row.propagation),
            ", ".join(row.path),
        )
        for row in check.routes
    )
    print_table("Routes", ("Slice", "At", ">Traffic", ">Packets/s", ">Propagation", "Path"), routes)
    resources = (
        (
            row.domain,
            row.resource,
            row.side,
            *(wording.amount(each, row.unit) for each in (row.load, row.capacity)),
        )
        for row in check.resources
    )
    print_table("Mean load", ("Domain", "Resource", "Direction", ">Load", ">Capacity"), resources)
    for source in check.files:
        output.print(Text(f"\n{source.file}", style="bold"))
        for line in _source_lines(source):
            output.print(f"  {line}", soft_wrap=True)


def _sla_row(sla: SlaResult) -> list[str | Text]:
    numbers = [wording.measure(value, sla.metric) for value in (sla.target, sla.value, sla.bound)]
    metric = wording.metric_name(sla.metric, sla.percentile).removesuffix(" delay" if sla.percentile else "")
    place = wording.place(sla.at, sla.direction)
    return [
        wording.owner(sla.slice, sla.flow),
        place,
        metric,
        *numbers,
        status_text(sla.status),
        wording.shares(sla),
    ]


def _print_allocations(plan: Plan) -> None:
    """A row for each resource, with a column for each slice while those are few."""
    slices = list(dict.fromkeys(row.slice for row in plan.allocations))
    pools: dict[tuple[str, str], dict[str, Allocation]] = defaultdict(dict)
    for row in plan.allocations:
        pools[row.domain, wording.place(row.resource, row.direction)][row.slice] = row
    rows = []
    for names, own in pools.items():
        amounts = {name: wording.allocated(row) for name, row in own.items()}
        listed = [", ".join(f"{name} {amount}" for name, amount in amounts.items())]
        cells = [amounts.get(name, "") for name in slices] if len(slices) <= 5 else listed
        rows.append([*names, *cells, wording.number(sum(row.cost for row in own.values()))])
    headers = [f">{name}" for name in slices] if len(slices) <= 5 else ["Amounts"]
    print_table("Allocations", ["Domain", "Resource", *headers, ">Cost"], rows)


def _print_best_effort(plan: Plan) -> None:
    rows = (
        (
            row.slice,
            wording.place(row.at, row.direction),
            *map(wording.bitrate, (row.offered, row.rate)),
            row.bottleneck,
        )
        for row in plan.best_effort
    )
    print_table("Best effort", ("Slice", "At", ">Offered", ">Left for it", "Limited by"), rows)


def _print_stress(plan: Plan) -> None:
    rows = (
        (
            row.change,
            wording.of_target(row.worst),
            "" if row.sla is None else wording.sla_name(plan.slas[row.sla]),
        )
        for row in plan.stress
    )
    print_table("If one thing is worse than written", ("Change", ">Of its target", "Worst SLA"), rows)


def _print_flows(plan: Plan) -> None:
    rows = (
        (
            wording.owner(row.slice, row.flow),
            wording.place(row.at, row.direction),
            f"{row.sent:,}",
            f"{row.lost:,}",
            wording.seconds(row.mean_delay),
            wording.bitrate(row.throughput),
        )
        for row in plan.flows
    )
    print_table("Flows", ("Slice", "At", ">Sent", ">Lost", ">Mean delay", ">Throughput"), rows)


def _source_lines(source: Source) -> list[str]:
    facts = [
        f"{source.kind} ({source.format}{f', sheet {source.sheet}' if source.sheet else ''})",
        f"{source.rows_used:,} {'row' if source.rows_used == 1 else 'rows'} used",
        f"{source.rows_skipped:,} skipped",
    ]
    if (duration := source.duration) is not None:
        facts.append(wording.seconds(duration) if duration < 7200 else f"{duration / 3600:.4g} h")
    facts += [f"mean rate {wording.bitrate(source.mean_rate)}"] if source.mean_rate else []
    columns = []
    for role, column in source.columns.items():
        unit = source.units.get(role)
        is_shown = unit is None or column.endswith((f"({unit})", f"[{unit}]"))
        columns.append(f"{role}: {column}" if is_shown else f"{role}: {column} ({unit})")
    return [", ".join(facts), *filter(None, [source.summary, ", ".join(columns)]), *source.notes]
