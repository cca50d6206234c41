"""From a path, a built-in name, text or plain data to a checked Scenario."""

from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from scenarios.attachment import FileResolver, attach_files
from scenarios.document import MOST_BYTES, Document, read_with_lines
from scenarios.errors import Fault, Problem, ScenarioError, closest, quote, unknown
from scenarios.faults import MOST_PROBLEMS, schema_faults
from scenarios.fields import MOST_NAME
from scenarios.inventory import TABLES, read_inventories, traced
from scenarios.references import broken_references, fill_references
from scenarios.resource_file import ResourceFile
from scenarios.scenario import Scenario

_BUILTIN = Path(__file__).parent / "builtin"


def builtin_names() -> tuple[str, ...]:
    return tuple(sorted(path.stem for path in _BUILTIN.glob("*.yaml")))


def builtin_text(name: str) -> str:
    """The YAML of a built-in scenario. Raises ScenarioError for any other name."""
    if name not in builtin_names():
        raise _refusal(name, unknown("built-in scenario", name, builtin_names()))
    return (_BUILTIN / f"{name}.yaml").read_text(encoding="utf-8")


def starter() -> str:
    """A small scenario to start from, with comments on its keys."""
    return (Path(__file__).parent / "starter.yaml").read_text(encoding="utf-8")


def load(source: str | Path) -> Scenario:
    """The scenario in a file, or else the built-in one of that name. Raises ScenarioError."""
    path, origin = Path(source), str(source)
    if origin in builtin_names() and not path.is_file():
        path = _BUILTIN / f"{source}.yaml"
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise _refusal(origin, _not_found(path)) from None
    except (OSError, ValueError) as error:
        raise _refusal(origin, f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return parse(content, files=lambda name: _beside(path, name), origin=origin)


def parse(
    document: Mapping[str, Any] | str | bytes, *, files: FileResolver | None = None, origin: str = "scenario"
) -> Scenario:
    """The scenario in YAML or JSON text, or in plain data. Raises ScenarioError.

    `files` gives the path of each data file that the scenario names; without it, all are refused.
    `origin` is what messages call the document.
    """
    written = (
        read_with_lines(document, origin) if isinstance(document, str | bytes) else Document(document, origin)
    )
    tables, faults = read_inventories(written.data, files)
    _refuse(written, faults)
    rows = {table.key: table.entries for table in tables}
    try:
        scenario = Scenario.model_validate({**written.data, **rows} if rows else written.data)
    except ValidationError as error:
        _refuse(written, traced(schema_faults(error), tables))
        raise
    scenario._fill(name=scenario.name or Path(origin).stem[:MOST_NAME] or "scenario")
    scenario._sources, scenario._table_rows = tuple(table.source for table in tables), rows
    fill_references(scenario)
    _refuse(written, traced(attach_files(scenario, files), tables))
    _refuse(written, traced(broken_references(scenario), tables))
    return scenario


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, for editors."""
    schema = Scenario.model_json_schema()
    schema["$defs"]["ResourceFile"] = ResourceFile.model_json_schema()
    for key in TABLES:
        schema["properties"][key] = {"anyOf": [schema["properties"][key], {"$ref": "#/$defs/ResourceFile"}]}
    for section in (schema, *schema["$defs"].values()):
        for key, entry in section.get("properties", {}).items():
            entry.pop("title", None)
            if entry.get("default") in ("", None, []) or key == "delay":  # these are worked out when absent
                entry.pop("default", None)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _not_found(path: Path) -> str:
    """Suggests a file beside it, whatever its suffix, or else a built-in scenario."""
    nearby = {file.stem: file for pattern in ("*.json", "*.y*ml") for file in path.parent.glob(pattern)}
    if (match := closest(path.stem, [*builtin_names(), *nearby])) in nearby:
        return f"no such file; did you mean {quote(nearby[match].name)}?"
    return f"no such file, and an {unknown('built-in scenario', str(path), builtin_names())}"


def _beside(scenario: Path, name: str) -> Path:
    path = scenario.parent / name
    # A scenario written on Windows has backslashes.
    return (path if path.exists() else scenario.parent / name.replace("\\", "/")).resolve()


def _refusal(origin: str, message: str) -> ScenarioError:
    return ScenarioError([Problem(origin, None, None, None, message)])


def _refuse(document: Document, faults: Iterable[Fault]) -> None:
    if problems := [document.problem(fault.at, str(fault)) for fault in islice(faults, MOST_PROBLEMS)]:
        raise ScenarioError(sorted(problems, key=lambda problem: problem.line or 0)) from None
