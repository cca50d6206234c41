"""Where commands print: results on standard output, progress and errors on standard error."""

import io
import re
import statistics
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qoslice.records.progress import STEPS, Listener, Progress, Stage

if TYPE_CHECKING:
    from rich.console import Console

NOT_MET, BAD_INPUT, INTERRUPTED = 1, 2, 130

_PIPED_WIDTH = 200
_LOG_EVERY = 5.0
_STEADYING_ROUNDS = 8


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def outlast_readers() -> None:
    """When `head` has had enough, what is printed is dropped, and the work and its exit status are not."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True))


def console(*, stderr: bool = False) -> "Console":
    """One that never reads a name from a scenario as markup."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_document(document: str) -> None:
    """As UTF-8, whatever the terminal's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.write(document.encode() + b"\n")
    sys.stdout.flush()


def complain(message: str) -> None:
    printable = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], message)
    print(f"error: {printable}", file=sys.stderr)


@contextmanager
def showing_progress(title: str) -> Iterator[Listener]:
    """A live line on a terminal. Elsewhere, a plain line every few seconds."""
    from rich.text import Text

    errors = console(stderr=True)
    logged = time.monotonic()
    recent: deque[Progress] = deque(maxlen=_STEADYING_ROUNDS)

    def show(progress: Progress) -> None:
        nonlocal logged
        recent.append(progress)
        line = f"{title}: {_describe(_steadied(recent))}"
        if errors.is_terminal:
            status.update(Text(line))
        elif time.monotonic() - logged > _LOG_EVERY or progress.round == 1:
            errors.print(line)
            logged = time.monotonic()

    with errors.status(Text(f"{title}: starting (the first run compiles the simulator)")) as status:
        try:
            yield show
        except KeyboardInterrupt:
            errors.print("Interrupted. Nothing was written.")
            raise


def _steadied(recent: Sequence[Progress]) -> Progress:
    """The latest, with the median of its step's last rounds: one short window's worst SLA is mostly noise."""
    last = recent[-1]
    alike = (each for each in recent if (each.method, each.step) == (last.method, last.step))
    values = [each.worst for each in alike if each.worst is not None]
    return replace(last, worst=statistics.median(values)) if values and last.stage is Stage.SEARCH else last


def _describe(progress: Progress) -> str:
    parts = [progress.method]
    if progress.step:
        again = f" (attempt {progress.attempt})" * (progress.attempt > 1)
        parts.append(f"step {STEPS.index(progress.step) + 1} of {len(STEPS)}, {progress.step}{again}")
    if progress.stage is Stage.SEARCH:
        parts.append(f"round {progress.round}")
    elif not progress.step:
        parts.append("verifying on fresh traffic")
    if progress.cost is not None:
        parts.append(f"cost {progress.cost:.4g}")
    if (worst := progress.worst) is not None:
        ratio = f"{100 * worst:.0f} % of" if worst < 10 else f"{worst:,.0f} times"
        parts.append(f"worst SLA at {ratio} its target")
    return ", ".join(filter(None, parts)) + _left(progress)


def _left(progress: Progress) -> str:
    from qoslice.records.wording import duration

    return f", about {duration(progress.seconds_left)} left" if progress.seconds_left else ""
