import json
from enum import StrEnum
from types import SimpleNamespace
from typing import Literal

import pytest
import stored
import surface
from pydantic import BaseModel


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_every_released_name_keeps_its_arguments_and_members(release):
    released = recorded(release, "python")
    names = [path for path in released if " > " not in path and not path.endswith("()")]
    assert list(surface.breaks(released, surface.python(names))) == []


def test_every_released_command_keeps_its_options(release):
    assert list(surface.breaks(recorded(release, "commands"), surface.commands())) == []


def test_every_released_route_keeps_its_parameters_and_keys(release, tmp_path):
    with stored.serving(tmp_path / "runs.db") as client:
        assert list(surface.breaks(recorded(release, "routes"), surface.routes(client))) == []


FUNCTION = "def it(a, b=1, *, c=2): ..."
MODEL = "class it(BaseModel):\n a: int\n b: Literal['x', 'y'] = 'x'\n @property\n def c(self): ..."
ENUM = "class it(StrEnum):\n A = 'a'\n B = 'b'"


@pytest.mark.parametrize(
    ("source", "old", "new", "complaint"),
    [
        (FUNCTION, "b=1", "b=1, d=0", None),
        (FUNCTION, "a,", "a=0,", None),
        (FUNCTION, " *,", "", None),
        (FUNCTION, "def it", "def other", "it: is gone"),
        (FUNCTION, "c=2", "d=2", "c: is gone"),
        (FUNCTION, "b=1", "d=0, b=1", "position was 1"),
        (FUNCTION, "b=1, *", "*, b=1", "position was 1"),
        (FUNCTION, "a,", "a, /,", "a: is gone"),
        (FUNCTION, "b=1", "b=3", "default was 1"),
        (FUNCTION, "c=2", "c", "c: is now required"),
        (FUNCTION, "c=2", "c=2, d", "d: is now required"),
        (MODEL, "a: int", "d: int = 0\n a: int | None", None),
        (MODEL, "'y'", "'y', 'z'", None),
        (MODEL, "Literal['x', 'y']", "str", None),
        (MODEL, ", 'y'", "", "choices lost ['y']"),
        (MODEL, "a: int", "a: int\n d: int", "d: is now required"),
        (MODEL, "def c", "def d", "c: is gone"),
        (ENUM, "B = 'b'", "C = 'c'\n B = 'b'", None),
        (ENUM, "'b'", "'c'", "value was 'b'"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_growth_passes_and_a_break_is_named(monkeypatch, source, old, new, complaint):
    def table(text):
        names = {"__name__": "qoslice.sample", "BaseModel": BaseModel, "Literal": Literal, "StrEnum": StrEnum}
        exec(text, names)
        monkeypatch.setattr(
            surface, "importlib", SimpleNamespace(import_module=lambda _: SimpleNamespace(**names))
        )
        return surface.python(["sample.it"])

    found = list(surface.breaks(table(source), table(source.replace(old, new))))
    assert any(complaint in each for each in found) if complaint else found == []
