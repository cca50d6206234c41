"""Turns service profiles (TS 28.541, ONAP, GSMA NEST, TMF 633) into the slices of a scenario."""

import json
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import Fault, Problem, ScenarioError, listing
from scenarios.fields import Direction
from scenarios.readers.profiles.rates import StatedRates
from scenarios.readers.profiles.requirements import Requirements
from scenarios.readers.profiles.service_profiles import Attribute, Profile, read_profiles
from scenarios.readers.profiles.targets import StatedTargets, Targets
from scenarios.readers.summary import rate_text
from scenarios.scenario import MOST_SLICES
from scenarios.units import Kind

_SERVICE_TYPES = {"embb": 1, "urllc": 2, "miot": 3, "mmtc": 3, "v2x": 4, "hmtc": 5}
_PACKET_BITS = 8 * 1400.0
_REPLY = "100 B"
_CELL_PEAK_RATE = 20e9
"""The peak of IMT-2020. The flows put a profile's whole rate in every cell."""
_USER_PERCENTILE = 95.0
"""IMT-2020 defines the user experienced data rate as the one that 95 % reach."""
_USER_BUSY = 0.1
"""The part of the time in which the user who tests that rate has a file to send."""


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
        self._profile, self._stated = profile, Requirements(profile)
        self.notes = self._stated.notes
        given = sorted(profile.take("name"), key=lambda item: item.path.lower() != "name")
        written = unicodedata.normalize("NFC", str(given[0].value) if given else profile.title)
        stem = "".join(filter(str.isprintable, " ".join(written.split()))).strip()[:100].strip() or "slice"
        numbered = (stem if count == 1 else f"{stem}-{count}" for count in range(1, len(names) + 2))
        self.name = next(name for name in numbered if name not in names)
        names.add(self.name)

    @property
    def understood(self) -> bool:
        return self._stated.understood

    def lines(self) -> list[str]:
        keys = [*self._identity(), *self._sla_and_flows()]
        if ignored := dict.fromkeys(item.path for item in self._profile.unused):
            self.notes.append(f"ignored {', '.join(ignored)}")
        if missed := self._stated.missed:
            self.notes.append(
                f"warning: {listing(missed)} may be a requirement, but has no known name or unit"
            )
        return [f"  - name: {json.dumps(self.name, ensure_ascii=False)}", *(f"    {key}" for key in keys)]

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
        self._stated.understood = service is not None and not self._stated.missed
        keys = [f"sst: {1 if service is None else service}"]
        for index, item in enumerate(dict.fromkeys(differentiators)):
            if index == 0 and re.fullmatch("[0-9a-fA-F]{6}", digits := str(item.value).strip()):
                keys.append(f'sd: "{digits.lower()}"')
            else:
                self.notes.append(f"ignored {item}: a slice has one sd, of six hexadecimal digits")
        return keys

    def _sla_and_flows(self) -> list[str]:
        targets = StatedTargets(self._stated)
        rates = StatedRates(self._stated).by_direction(targets.directions)
        own = {way: replace(targets.one_way(way), gbr=rate.guaranteed) for way, rate in rates.items()}
        is_alike = len(set(own.values())) == 1
        if Direction.UPLINK in own:
            own[Direction.UPLINK] = replace(own[Direction.UPLINK], round_trip=targets.round_trip)
        sla = [*own.values()][-1] if is_alike else targets.one_way(None)
        any_size = self._stated.values("size", Kind.SIZE, "B")
        flows, users = [], []
        for way, rate in rates.items():
            sizes = self._stated.values(f"{way} size", Kind.SIZE, "B") or any_size
            keys = [f"direction: {way}", self._packets(way, rate.offered, sizes)]
            if not is_alike and str(own[way]):
                keys += [f"name: {way}", f"sla: {own[way]}"]
            if own[way].round_trip:
                self.notes.append(f"assumed that each uplink packet has a reply of {_REPLY} at once")
                keys.append(f"reply: {{size: {_REPLY}}}")
            flows.append(keys)
            if rate.of_a_user:
                users.append(
                    self._one_user(
                        way, rate.of_a_user, replace(own[way], round_trip=targets.round_trip).budget
                    )
                )
        lines = (f"{'    ' if n else '  - '}{key}" for keys in flows + users for n, key in enumerate(keys))
        return [*([f"sla: {sla}"] if str(sla) else []), "flows:", *lines]

    def _packets(self, direction: Direction, rate: float, sizes: list[float]) -> str:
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
        return f"traffic: {{model: poisson, rate: {rate / bits:.10g} /s, size: {bits / 8:.10g} B}}"

    def _one_user(self, direction: Direction, rate: float, budget: float) -> list[str]:
        """A throughput is judged on files. Larger ones would hold up packets past their budget."""
        size = max(round(rate * budget / 8), 1)
        self.notes.append(
            f"a user's {rate_text(rate)} is the `throughput` of one more {direction} flow, "
            f"for {_USER_PERCENTILE:g} % of files of an assumed {size:,} B"
        )
        return [
            f"direction: {direction}",
            f"traffic: {{model: files, rate: {_USER_BUSY / budget:.4g} /s, size: {size} B}}",
            f"name: {direction}-user",
            f"sla: {Targets(throughput=rate, percentile=_USER_PERCENTILE)}",
        ]
