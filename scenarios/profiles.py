"""Turns service profiles (TS 28.541, ONAP, GSMA NEST, TMF 633) into the slices of a scenario."""

import json
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import Fault, Problem, ScenarioError, listing, quote
from scenarios.readers.profiles.service_profiles import Attribute, Profile, read_profiles, unit_kind
from scenarios.readers.summary import rate_text
from scenarios.scenario import MOST_SLICES
from scenarios.standards import qos_classes
from scenarios.units import Kind, parse_quantity, unit_factor

_SERVICE_TYPES = {"embb": 1, "urllc": 2, "miot": 3, "mmtc": 3, "v2x": 4, "hmtc": 5}
_BEST_EFFORT_5QI = 9
_PERCENTILE = 99.0
_PACKET_BITS = 8 * 1400.0
_PLACEHOLDER_RATE = 1e6
_RATE_BASES = (
    ("slice", "kbit/s"),
    ("user", "kbit/s"),
    ("experienced", "Mbit/s"),
    ("slice maximum", "kbit/s"),
    ("user maximum", "kbit/s"),
    ("rate", ""),
)
_CELL_PEAK_RATE = 20e9
"""The peak of IMT-2020. The flows put a profile's whole rate in every cell."""
_PLAUSIBLE_DELAYS = (1e-4, 5.0)
_REQUIREMENT = re.compile("latency|delaybudget|reliability|throughput|thpt|bandwidth|datarate|bitrate")


class ImportedSlices(NamedTuple):
    """`text` is the `slices` section of a scenario, as YAML. `notes` say what was assumed or ignored."""

    text: str
    notes: tuple[str, ...]


def import_profiles(path: str | Path) -> ImportedSlices:
    """One slice for each profile in a JSON or YAML file. Raises ScenarioError."""
    notes: list[str] = []
    lines, names = ["slices:"], set[str]()
    try:
        profiles = read_profiles(Path(path), notes)
        if len(profiles) > MOST_SLICES:
            raise Fault(f"holds more than the limit of {MOST_SLICES} profiles")
        for profile in profiles:
            draft = _Draft(profile, names)
            drafted = draft.lines()
            if draft.understood:
                lines += drafted
                notes += [f"{draft.name}: {note}" for note in draft.notes]
            else:
                notes.append(f"{draft.name}: left out, since it states no requirement that is known")
        if len(lines) == 1:
            found = listing(dict.fromkeys(item.path for profile in profiles for item in profile.unused))
            raise Fault(
                "states no latency, reliability, 5QI or throughput that is known, "
                f"among {found or 'nothing'}; name them as TS 28.541 does, as in dLLatency and dLThptPerSlice"
            )
    except Fault as fault:
        raise ScenarioError([Problem(str(path), fault.line, None, None, str(fault))]) from None
    return ImportedSlices("\n".join(lines) + "\n", tuple(dict.fromkeys(notes)))


class _Draft:
    """One slice in the making, with a note of each thing that the profile left open."""

    def __init__(self, profile: Profile, names: set[str]) -> None:
        self.notes: list[str] = []
        self.understood = False
        self._profile = profile
        self._read: set[str] = set()
        given = sorted(profile.take("name"), key=lambda item: item.path.lower() != "name")
        written = str(given[0].value) if given else profile.title
        stem = (
            "".join(filter(str.isprintable, unicodedata.normalize("NFC", written))).strip()[:100].strip()
            or "slice"
        )
        numbered = (stem if count == 1 else f"{stem}-{count}" for count in range(1, len(names) + 2))
        self.name = next(name for name in numbered if name not in names)
        names.add(self.name)

    def lines(self) -> list[str]:
        keys = [*self._identity(), f"sla: {{{', '.join(self._sla())}}}", "flows:", *self._flows()]
        if ignored := dict.fromkeys(item.path for item in self._profile.unused):
            self.notes.append(f"ignored {', '.join(ignored)}")
        if missed := dict.fromkeys(item.path for item in self._profile.unused if self._is_missed(item)):
            self.notes.append(
                f"warning: {listing(missed)} may be a requirement, but has no known name or unit"
            )
        return [f"  - name: {json.dumps(self.name, ensure_ascii=False)}", *(f"    {key}" for key in keys)]

    def _is_missed(self, item: Attribute) -> bool:
        """Whether it looks like a requirement of a kind of which none was read."""
        named = _REQUIREMENT.search(item.plain_path.replace("/", ""))
        kinds = {"latency": Kind.TIME, "delaybudget": Kind.TIME, "reliability": Kind.PERCENT}
        is_stated = re.match(r"[0.]*[1-9]", str(item.value)) is not None
        return is_stated and named is not None and kinds.get(named[0], Kind.BITRATE) not in self._read

    def _values(self, meaning: str, kind: Kind, unit: str = "") -> list[float]:
        """The values above zero. Profiles write zero for "no requirement"."""
        values = []
        for item in self._profile.take(meaning):
            if value := self._value(item, kind, unit):
                values.append(value)
                self._read.add(kind)
                self.understood |= meaning not in ("users", "activity") and kind is not Kind.SIZE
            else:
                self._profile.unused.append(item)
        return values

    def _value(self, item: Attribute, kind: Kind, unit: str) -> float:
        is_number = str(item.value).strip()[-1].isdigit()
        # A unit of another kind is a neighbour's. One of no kind is refused where a unit matters.
        fits = item.unit and (unit_factor(item.unit, kind) or (unit and not unit_kind(item.unit)))
        bare = is_number and unit and not fits
        try:
            text = (
                f"{item.value} {item.unit if fits else unit}" if is_number and (fits or unit) else item.value
            )
            value = parse_quantity(text, kind)
            if bare and unit == "s" and value >= 1:  # GSMA gives a delay budget in s, and TS 23.501 in ms
                value, unit = value / 1e3, "ms"
        except ValueError as error:
            if kind is Kind.BITRATE and not unit:  # no standard names it, so it may be anything
                return 0.0
            raise Fault(f"{item}: {error}") from None
        if value < 0:
            raise Fault(f"{item}: must not be negative")
        if value and (bare or (fits and item.unit == "bps")):
            self.notes.append(f"read {item} as {unit if bare else 'bit/s'}")
        return value

    def _identity(self) -> list[str]:
        types, differentiators = self._profile.take("sst"), self._profile.take("sd")
        for item in self._profile.take("snssai"):  # ONAP writes the two as one text: 01-3226E7
            sst, _, sd = str(item.value).partition("-")
            types.append(Attribute(item.path, sst))
            differentiators += [Attribute(item.path, sd)] if sd else []
        text = str(types[0].value).strip().lower().removesuffix(".0") if types else ""
        service = (
            int(text) if re.fullmatch("[0-9]{1,3}", text) and int(text) < 256 else _SERVICE_TYPES.get(text)
        )
        if service is None:
            self.notes.append(f"{f'unknown {types[0]}' if types else 'no slice/service type'}; assumed sst 1")
        self.understood = service is not None and not any(map(self._is_missed, self._profile.unused))
        keys = [f"sst: {1 if service is None else service}"]
        for index, item in enumerate(dict.fromkeys(differentiators)):
            if index == 0 and re.fullmatch("[0-9a-fA-F]{6}", digits := str(item.value).strip()):
                keys.append(f'sd: "{digits.lower()}"')
            else:
                self.notes.append(f"ignored {item}: a slice has one sd, of six hexadecimal digits")
        return keys

    def _sla(self) -> list[str]:
        delays = self._values("latency", Kind.TIME, "ms") + self._values("delay_budget", Kind.TIME, "s")
        classes = [int(value) for value in self._values("5qi", Kind.NUMBER)]
        keys = [f"5qi: {value}" for value in classes if value in qos_classes()][:1]
        if len(classes) > len(keys):
            self.notes.append(f"of the 5QIs {quote(classes)}, a slice takes one, and only a standard one")
        percentile = self._percentile()
        if not delays and not keys:
            standard = qos_classes()[_BEST_EFFORT_5QI]
            delays, percentile = [standard.delay], percentile or standard.percentile
            self.notes.append(
                f"no latency; assumed the {standard.delay * 1e3:g} ms of 5QI {_BEST_EFFORT_5QI}"
            )
        elif not percentile and not keys:
            percentile = _PERCENTILE
            self.notes.append(f"no reliability; assumed that {_PERCENTILE:g} % of packets meet the latency")
        if len(set(delays)) > 1:
            self.notes.append("several latencies; one SLA holds for both directions, so took the least")
        losses = [loss for loss in self._values("error_rate", Kind.FRACTION) if loss < 1]
        if losses:
            self.notes.append(
                f"took a loss of {100 * min(losses):g} %; a bare error rate is read as a fraction"
            )
        if delays and not _PLAUSIBLE_DELAYS[0] <= min(delays) <= _PLAUSIBLE_DELAYS[1]:
            self.notes.append(f"warning: a latency of {min(delays):g} s is implausible; is its unit right?")
        keys += [f"delay: {min(delays) * 1e3:.10g} ms"] if delays else []
        keys += [f"percentile: {percentile:.15g}"] if percentile else []
        return keys + ([f"loss: {min(losses):.10g}"] if losses else [])

    def _percentile(self) -> float | None:
        written = self._values("reliability", Kind.PERCENT)
        if any(value < 1 for value in written):
            self.notes.append("read a reliability below 1 as a fraction")
        values = [100 * value if value < 1 else value for value in written]
        if any(not 1 <= value < 100 for value in values):
            raise Fault(
                f"the reliability {quote(written)} cannot be planned for; it must be from 1 to below 100 %"
            )
        if len(set(values)) > 1:
            self.notes.append("several reliabilities; one SLA holds for both directions, so took the highest")
        return max(values, default=None)

    def _flows(self) -> list[str]:
        rates = self._rates()
        any_size = self._values("size", Kind.SIZE, "B")
        lines = []
        for direction, rate in rates.items():
            sizes = self._values(f"{direction} size", Kind.SIZE, "B") or any_size
            bits = max(sizes[0], 8.0) if sizes else _PACKET_BITS
            packets = f"{'the largest' if sizes else 'an assumed'} size, {bits / 8:g} B"
            self.notes.append(
                f"assumed Poisson {direction} traffic of {rate / 1e6:g} Mbit/s in every cell, at {packets}"
            )
            if rate > _CELL_PEAK_RATE:
                self.notes.append(
                    f"warning: {rate_text(rate)} is implausible, and more than any cell carries; "
                    "are the unit and the number of users right?"
                )
            traffic = f"{{model: poisson, rate: {rate / bits:.10g} /s, size: {bits / 8:.10g} B}}"
            lines += [f"  - direction: {direction}", f"    traffic: {traffic}"]
        return lines

    def _rates(self) -> dict[str, float]:
        """For each direction, the first of: the slice's guaranteed rate, its users' rates, their maxima."""
        rates, users = {}, None
        for direction in ("downlink", "uplink"):
            for basis, unit in _RATE_BASES:
                values = self._values(f"{direction} {basis}", Kind.BITRATE, unit)
                if not values and (direction, basis) == ("downlink", "experienced"):
                    values = self._values(basis, Kind.BITRATE, unit)
                if len(set(values)) > 1:
                    self.notes.append(f"several {direction} rates; took the highest")
                if values and basis.startswith(("user", "experienced")):
                    users = users or self._active_users()
                    values = [max(values) * users]
                if values:
                    rates[direction] = max(values)
                    break
        if not rates and (either_way := self._values("rate", Kind.BITRATE)):
            self.notes.append("the rate names no direction; assumed the downlink")
            return {"downlink": max(either_way)}
        if not rates:
            self.notes.append("no throughput; the traffic is a placeholder")
        return rates or {"downlink": _PLACEHOLDER_RATE}

    def _active_users(self) -> float:
        users = self._values("users", Kind.NUMBER)
        if not users:
            self.notes.append("no number of users; assumed one")
            return 1.0
        percent = min([*self._values("activity", Kind.PERCENT), 100.0])
        self.notes.append(f"assumed that {percent:g} % of the {users[0]:g} users are active at once")
        return users[0] * percent / 100
