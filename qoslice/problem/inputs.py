"""The arguments of the public functions, checked and brought to one form."""

import json
import operator
from collections.abc import Iterable, Mapping
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

import scenarios
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.problem.network import Network
from qoslice.records import wording
from qoslice.records.plan import PLAN_VERSION, Plan
from scenarios.encoding import decode
from scenarios.resource_file import ResourceFile

ScenarioLike: TypeAlias = scenarios.Scenario | str | PathLike[str]
PlanLike: TypeAlias = Plan | Mapping[str, Any] | str | PathLike[str]

MOST_PLAN_BYTES = 64_000_000
_ROUNDING = 1e-9

_Choice = TypeVar("_Choice", bound=StrEnum)


def scenario_of(scenario: ScenarioLike) -> scenarios.Scenario:
    if isinstance(scenario, scenarios.Scenario):
        return scenario
    return scenarios.load(scenario if isinstance(scenario, str) else Path(scenario))


def written_scenario(
    source: str | PathLike[str], purpose: str, varied: Iterable[str] = ()
) -> tuple[scenarios.Scenario, dict[str, Any]]:
    """A scenario, and its plain data as written. A loaded scenario no longer has that.

    A table of cells or links is written out as its list, unless one of its own keys is `varied`.
    """
    if not isinstance(source, str | PathLike):
        raise InputError(f"{purpose} works on a scenario's text, so it needs a path or a built-in name")
    scenario, path = scenario_of(source), Path(source)
    text = path.read_bytes() if path.is_file() else scenarios.builtin_text(str(source))
    paths = [key.strip().split(".") for key in varied]
    kept = {path[0] for path in paths if len(path) == 1 or path[1] in ResourceFile.model_fields}
    rows = {key: entries for key, entries in scenario.table_rows.items() if key not in kept}
    return scenario, scenarios.read_document(text) | rows | {"name": scenario.name}


def seed_of(seed: int) -> int:
    return _whole(seed, "seed", 0)


def count_of(count: int, what: str, most: int | None = None) -> int:
    return _whole(count, f"number of {what}", 1, most)


def _whole(value: int, what: str, least: int, most: int | None = None) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or not least <= value <= (most or value)
    ):
        limit = f"to {most}" if most else "up"
        raise InputError(f"the {what} must be a whole number from {least} {limit}, not {value!r}")
    return operator.index(value)


def choice(kind: type[_Choice], name: str, what: str) -> _Choice:
    try:
        return kind(str(name).strip().lower())
    except ValueError:
        raise InputError(f"unknown {what} {name!r}: choose from {', '.join(kind)}") from None


def plan_document(plan: PlanLike) -> Mapping[str, Any]:
    """A plan's JSON, of which only `allocations` need be there."""
    if isinstance(plan, Plan):
        return plan.model_dump(mode="json")
    origin, document = (
        ("the plan", plan) if isinstance(plan, Mapping) else (str(plan), _read_json(Path(plan)))
    )
    if not isinstance(document, Mapping) or not isinstance(document.get("allocations"), list | tuple):
        raise InputError(f"{origin}: expected an object with a list of `allocations`")
    if document.get("version", PLAN_VERSION) != PLAN_VERSION:
        raise InputError(
            f"{origin}: this release reads plans of version {PLAN_VERSION}, not {document['version']!r}"
        )
    return document


def allocation_of(network: Network, rows: Iterable[object]) -> Array:
    """A plan's rows as an allocation. Every queue with traffic needs an amount, and all must fit."""
    indices = {variable.key: index for index, variable in enumerate(network.variables)}
    allocation: Array = np.full(len(indices), np.nan)
    for number, row in enumerate(rows):
        key, amount = _row(row, f"allocations[{number}]")
        if key not in indices:
            used = ", ".join(f"{resource} {way}" for resource, name, way in indices if name == key[1])
            hint = f"that slice uses {used[:300]}" if used else "there is no such slice"
            raise InputError(f"allocations[{number}]: {network.name} has no queue for {_named(key)}: {hint}")
        if not np.isnan(allocation[indices[key]]):
            raise InputError(f"allocations[{number}]: a second amount for {_named(key)}")
        allocation[indices[key]] = amount
    for variable, amount, load in zip(network.variables, allocation, network.loads, strict=True):
        # Slower than this, a queue would take longer to drain than a float can count.
        if load > 0 and not amount > load * 1e-6:
            given = "no amount" if np.isnan(amount) else f"only {wording.amount(amount, variable.pool.unit)}"
            raise InputError(f"the plan gives {given} for {_named(variable.key)}, which carries traffic")
    allocation = np.nan_to_num(allocation)
    for pool, total in zip(network.pools, network.totals(allocation), strict=True):
        if total > pool.capacity * (1 + _ROUNDING):
            given, capacity = (wording.amount(value, pool.unit) for value in (total, pool.capacity))
            raise InputError(f"the plan allocates {given} of {pool.name}, whose capacity is {capacity}")
    return allocation


def _row(row: object, where: str) -> tuple[tuple[str, str, str], float]:
    keys = "resource", "slice", "direction", "amount"
    if missing := [key for key in keys if not isinstance(row, Mapping) or key not in row]:
        raise InputError(f"{where}: `{missing[0]}` is missing")
    assert isinstance(row, Mapping)
    amount = row["amount"]
    if isinstance(amount, bool) or not isinstance(amount, int | float) or not 0 <= amount < 1e30:
        raise InputError(
            f"{where}: `amount` must be a number from 0 up, in vCPU, bit/s or share, not {amount!r}"
        )
    return (str(row["resource"]), str(row["slice"]), str(row["direction"])), float(amount)


def _named(key: tuple[str, str, str]) -> str:
    return f"slice {key[1]} on {key[0]}, direction {key[2]}"


def _read_json(path: Path) -> object:
    path = path / "plan.json" if path.is_dir() else path  # The folder that `--out` wrote.
    try:
        with path.open("rb") as file:
            data = file.read(MOST_PLAN_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the plan {path}: {error.strerror}") from error
    if len(data) > MOST_PLAN_BYTES:
        raise InputError(f"{path}: a plan may be at most {MOST_PLAN_BYTES // 10**6} MB")
    try:
        return json.loads(decode(data))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a plan's JSON: {error}") from error
