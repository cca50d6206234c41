"""What is wrong with an input, said so that its author can mend it."""

import difflib
import reprlib
from collections.abc import Iterable
from dataclasses import dataclass

Location = tuple[str | int, ...]
"""The keys and list positions that lead from the top of a document to a value."""

_PROBLEMS_SHOWN = 8
_CHOICES_SHOWN = 12


@dataclass(frozen=True)
class Problem:
    """One mistake. `key` reads like `slices[0].sla.delay`; `value` is what was written there, shortened."""

    file: str
    line: int | None
    key: str | None
    value: str | None
    message: str

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        subject = self.key if self.value is None else f"{self.key} = {self.value}"
        text = f"{place}: {subject}: {self.message}" if self.key else f"{place}: {self.message}"
        return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


class ScenarioError(ValueError):
    """A scenario, or a file that it names, cannot be used."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_PROBLEMS_SHOWN]]
        if len(self.problems) > _PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - _PROBLEMS_SHOWN} more")
        return "\n".join(lines)


class Fault(ValueError):
    """A mistake, raised where only its own surroundings are known. `at` is relative to them."""

    def __init__(self, message: str, *at: str | int, line: int | None = None) -> None:
        super().__init__(message)
        self.at: Location = at
        self.line = line


def key_text(location: Location) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in location)
    return "".join(steps).removeprefix(".")


def quote(value: object) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    short = reprlib.Repr()
    short.maxstring, short.maxlevel = 80, 2
    return short.repr(value)


def closest(word: str, choices: Iterable[str]) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word[:200].casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def listing(choices: Iterable[object], most: int = _CHOICES_SHOWN) -> str:
    names = [str(choice)[:60] for choice in choices]
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")


def unknown(what: str, word: str, choices: Iterable[str]) -> str:
    """The message for a name that matches nothing: the nearest one, or else the choices."""
    names = list(choices)
    if match := closest(word, names):
        return f"unknown {what}; did you mean {quote(match)}?"
    return f"unknown {what}; choose from {listing(names)}" if names else f"unknown {what}; there are none"
