"""An equipment file: the keys of `equipment`, as YAML or JSON."""

from pathlib import Path

from pydantic import ValidationError

from scenarios.document import MOST_BYTES, read_with_lines
from scenarios.equipment import Equipment
from scenarios.errors import Fault, ScenarioError, key_text
from scenarios.faults import schema_faults
from scenarios.recordings import Source, SourceKind


def read_equipment(path: Path, written: Equipment) -> tuple[Equipment, Source]:
    name = str(written.file)
    try:
        with path.open("rb") as file:
            document = read_with_lines(file.read(MOST_BYTES + 1), name)
        equipment = Equipment.model_validate(document.data)
    except OSError as error:
        raise Fault(f"cannot be read: {error.strerror}") from None
    except ScenarioError as error:
        raise Fault(error.problems[0].message, line=error.problems[0].line) from None
    except ValidationError as error:
        fault = schema_faults(error)[0]
        raise Fault(f"{key_text(fault.at)}: {fault}", line=document.problem(fault.at, "").line) from None
    if equipment.file is not None:
        raise Fault("an equipment file cannot name another; `base` takes a shipped name")
    keys = len(equipment.model_fields_set)
    notes = (f"based on {equipment.base}",)
    kind = SourceKind.EQUIPMENT
    return equipment, Source(
        file=name, path=str(path), kind=kind, format="YAML", rows_used=keys, rows_skipped=0, notes=notes
    )
