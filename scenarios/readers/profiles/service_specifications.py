"""TM Forum's service specifications (TMF 633), which list characteristics, as plain profiles."""

from typing import Any

_CHARACTERISTICS = ("serviceSpecCharacteristic", "specCharacteristic", "serviceCharacteristic")
_VALUES = ("serviceSpecCharacteristicValue", "characteristicValueSpecification")


def as_profile(value: Any) -> dict[str, Any] | None:
    """A specification's name, and for each characteristic its values with their units. None if it is none."""
    lists = [value.get(key) for key in _CHARACTERISTICS] if isinstance(value, dict) else []
    if not (characteristics := [item for each in lists for item in _mappings(each)]):
        return None
    profile = {key: value[key] for key in ("name", "id") if isinstance(value.get(key), str | int)}
    for characteristic in characteristics:
        name = str(characteristic.get("name") or "")
        if not isinstance(profile.setdefault(name, []), list):
            name = f"characteristic {name}"
        profile.setdefault(name, []).extend(_values(characteristic))
    return profile


def _mappings(value: Any) -> list[dict[str, Any]]:
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)]


def _values(characteristic: dict[str, Any]) -> list[dict[str, Any]]:
    """The default, or else all that are on offer. A range stands for its two ends."""
    offered = [item for key in _VALUES for item in _mappings(characteristic.get(key))] or [characteristic]
    values = []
    for choice in [item for item in offered if str(item.get("isDefault")).lower() == "true"] or offered:
        written = choice.get("value")
        # OpenSlice wraps a value with its alias.
        inner = written if isinstance(written, dict) and "value" in written else {"value": written}
        unit = next(
            filter(None, (each.get("unitOfMeasure") for each in (inner, choice, characteristic))), None
        )
        given = (
            [inner["value"]]
            if inner["value"] not in (None, "")
            else [choice.get("valueFrom"), choice.get("valueTo")]
        )
        values += [{"value": each, "unit": unit or inner.get("unit")} for each in given if each is not None]
    return values
