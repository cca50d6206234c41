"""The output of ping: iputils, BusyBox, macOS, fping, and Windows in any language that writes `time=1 ms`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from scenarios.errors import Fault, listing
from scenarios.readers.datafile import check_row_count
from scenarios.readers.delays.record import Delays, is_loopback, mean_interval

_MS = "(?:ms|\u043c\u0441)"
_TIME = re.compile(rf"([=<]|bytes,) ?(\d{{1,9}}(?:[.,]\d{{1,9}})?) ?{_MS}\b")
_HEADER = re.compile(r"^\W{0,9}(?:PING6? ?\S.{0,300}bytes|Pinging \S.{0,300}bytes)", re.MULTILINE)
_HOST = re.compile(r"(?<![\w.:])(\d{1,3}(?:\.\d{1,3}){3}|[0-9a-f]{0,4}(?::[0-9a-f]{0,4}){2,7}?)\)? *[:,] ")
_SEQUENCE = re.compile(r"(?:seq|req)[= ](\d{1,9})")
_STAMP = re.compile(r"\[(\d{9,10}[.,]\d+)\]")
_TOTALS = re.compile(
    r"(\d{1,9}) packets transmitted, (\d{1,9}) (?:packets )?received(?:.*time (\d{1,12}) ?ms)?"
)
_WINDOWS_TOTALS = re.compile(r"= (\d{1,9})[,\uff0c][^=]+= (\d{1,9})[,\uff0c][^=]+= \d+(?: ?\(.*|,?)\s*$")
_WINDOWS_ERROR = re.compile(r"^Reply from .*(unreachable|expired)", re.IGNORECASE)
_WINDOWS_SILENCE = re.compile("timed out|general failure|transmit failed", re.IGNORECASE)
_SEQUENCE_NUMBERS = 2**16
_LONGEST_LINE = 500


@dataclass
class _Run:
    """One call of ping. A log may hold several."""

    delays: list[float] = field(default_factory=list)
    sequence: list[int] = field(default_factory=list)
    stamps: list[float] = field(default_factory=list)
    hosts: set[str] = field(default_factory=set)
    duplicates: int = 0
    below_one: int = 0
    errors: int = 0
    """Answers that Windows counts as received, though they only say that the host cannot be reached."""
    silences: int = 0
    totals: tuple[int, int] | None = None
    seconds: float | None = None

    def add(self, line: str) -> None:
        if number := _SEQUENCE.search(line):
            self.sequence.append(int(number[1]))
        if (time := _reply(line)) is None:
            self.errors += bool(_WINDOWS_ERROR.search(line))
            self.silences += bool(_WINDOWS_SILENCE.search(line))
        elif "DUP!" in line:
            self.duplicates += 1
        else:
            below = time[0] == "<"
            self.delays.append(float(time[1].replace(",", ".")) * 1e-3 / (1 + below))
            self.below_one += below
            self.hosts.update(_HOST.findall(line)[-1:])
            self.stamps += [float(stamp.replace(",", ".")) for stamp in _STAMP.findall(line)]

    @property
    def lost(self) -> int:
        if self.totals:
            return max(0, self.totals[0] - self.totals[1]) + self.errors
        if not self.sequence:
            return self.errors + self.silences
        numbers = np.unwrap(self.sequence, period=_SEQUENCE_NUMBERS)
        return max(0, round(float(np.ptp(numbers))) + 1 - len(self.delays))

    @property
    def interval(self) -> float | None:
        if self.totals and self.seconds and self.totals[0] > 1:
            return self.seconds / (self.totals[0] - 1)
        return mean_interval(np.array(self.stamps))


def is_ping(text: str) -> bool:
    lines = (line[:_LONGEST_LINE] for line in text.split("\n"))
    return any(_HEADER.match(line) or _TOTALS.search(line) or _reply(line) for line in lines)


def read_ping(text: str) -> Delays:
    runs = list(_runs(text))
    values = np.array([delay for run in runs for delay in run.delays])
    lost, hosts = sum(run.lost for run in runs), {host for run in runs for host in run.hosts}
    if not len(values):
        answered = any(run.totals and run.totals[1] > run.errors for run in runs)
        cause = "its replies have no times; leave out -q and -f, and send at least 16 bytes"
        raise Fault(f"holds no delays: {cause if answered else 'no ping was answered'}")
    if len(hosts) > 1:
        raise Fault(f"mixes the replies of several hosts: {listing(sorted(hosts))}")
    longest = max(runs, key=lambda run: len(run.delays))
    loopback = any(map(is_loopback, hosts))
    return Delays("ping", values, lost, longest.interval, loopback=loopback, notes=tuple(_notes(runs)))


def _reply(line: str) -> tuple[str, str] | None:
    """The sign and the number of its time. Windows' summary has three times, and no colon before them."""
    times = _TIME.findall(line)
    return times[0] if len(times) == 1 and re.search(r"[:\uff1a] |seq=", line) else None


def _runs(text: str) -> Iterator[_Run]:
    check_row_count(text.count("\n"))
    run = _Run()
    for whole_line in text.split("\n"):
        line = " ".join(whole_line[:_LONGEST_LINE].split())
        if totals := _TOTALS.search(line) or _WINDOWS_TOTALS.search(line):
            run.totals = int(totals[1]), int(totals[2])
            run.seconds = int(totals[3]) * 1e-3 if totals.lastindex == 3 else None
        if totals or _HEADER.match(line):
            yield run
            run = _Run()
        else:
            run.add(line)
    yield run


def _notes(runs: list[_Run]) -> Iterator[str]:
    if duplicates := sum(run.duplicates for run in runs):
        yield f"left out {duplicates} duplicate replies"
    if below := sum(run.below_one for run in runs):
        yield f"{below} replies say only `time<1ms`; took 0.5 ms for each"
    if missing := sum(max(0, run.totals[1] - run.errors - len(run.delays)) for run in runs if run.totals):
        yield f"its summary counts {missing} replies that it does not list"
