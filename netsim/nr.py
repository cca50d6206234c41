"""The NR physical layer: a carrier's slots, and how many bits a symbol carries at a given SNR."""

import csv
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from importlib import resources
from typing import Literal

import numpy as np

from netsim.arrays import Floats

SYMBOLS_PER_SLOT = 14
SUBCARRIERS_PER_PRB = 12

# HARQ is drawn for at most this many of the slots that one packet spans: the last ones.
MOST_SLOTS_PER_PACKET = 256

# Control and reference signals, as a share of the resource elements: TS 38.306, 4.1.2.
_OVERHEAD = {("FR1", False): 0.14, ("FR1", True): 0.08, ("FR2", False): 0.18, ("FR2", True): 0.10}

# Below a table's first entry the gNB repeats it, doubling the repeats at each of these steps.
_REPETITION_STEPS = 4


@dataclass(frozen=True)
class Table:
    """One of the CQI or MCS tables of TS 38.214."""

    kind: Literal["cqi", "mcs"] = "cqi"
    number: int = 2

    @property
    def entries(self) -> dict[int, tuple[int, float]]:
        """Modulation order and code rate (out of 1024) of each index."""
        return {
            int(row[self.kind]): (int(row["qm"]), float(row["code_rate_x1024"]))
            for row in _rows(self.kind)
            if int(row["table"]) == self.number
        }

    def efficiency(self, indices: Floats) -> Floats:
        """Bits per resource element of logged indices. CQI 0, out of range, gets half of CQI 1."""
        known = sorted(self.entries.items())
        efficiencies = [order * rate / 1024 for _, (order, rate) in known]
        rounded = np.floor(indices + 0.5)
        listed = [index for index, _ in known]
        return np.asarray(np.interp(rounded, listed, efficiencies, left=efficiencies[0] / 2))


@dataclass(frozen=True)
class Adaptation:
    """The planning assumptions that link SNR, block errors and HARQ."""

    bler: float = 0.1
    shannon_fraction: float = 0.75
    snr_per_decade: float = 1.0
    retry_factor: float = 0.1
    transmissions: int = 4

    @cached_property
    def failures(self) -> Floats:
        """The probability that the first n transmissions of a block all fail, for n = 1, 2, ..."""
        return np.cumprod(self.bler * self.retry_factor ** np.arange(float(self.transmissions)))

    @property
    def mean_transmissions(self) -> float:
        return 1 + float(self.failures[:-1].sum())

    @property
    def margin(self) -> float:
        """The SNR, in dB, that is given up for a BLER below the tables' 10 %."""
        return self.snr_per_decade * max(0.0, math.log10(0.1 / self.bler)) if self.bler else 0.0

    def snr_for(self, efficiency: Floats) -> Floats:
        """The SNR, in dB, at which a fraction of Shannon's bound reaches this efficiency."""
        return 10 * np.log10(np.expm1(efficiency / self.shannon_fraction * math.log(2)))


@dataclass(frozen=True)
class Carrier:
    """One direction of a carrier. `symbols` holds the usable symbols of each slot of the pattern."""

    prbs: int
    slot: float
    symbols: tuple[int, ...]
    layers: int
    overhead: float

    @classmethod
    def of(
        cls,
        *,
        prbs: int,
        spacing: float,
        pattern: str,
        layers: int,
        uplink: bool = False,
        special_slot: tuple[int, int, int] = (10, 2, 2),
        frequency_range: str = "FR1",
        overhead: float | None = None,
    ) -> "Carrier":
        """`pattern` is "fdd", or a slot pattern such as "DDDSU". `spacing` is in Hz."""
        own, special = ("U", special_slot[2]) if uplink else ("D", special_slot[0])
        usable = {own: SYMBOLS_PER_SLOT, "S": special}
        slots = own if pattern.lower() == "fdd" else pattern
        symbols = tuple(usable.get(letter, 0) for letter in slots)
        overhead = _OVERHEAD[frequency_range, uplink] if overhead is None else overhead
        return cls(prbs, 15.0 / spacing, symbols, layers, overhead)

    @property
    def symbol_rate(self) -> float:
        """Usable symbols a second."""
        return sum(self.symbols) / (len(self.symbols) * self.slot)

    def bits_per_symbol(self, order: int, code_rate: float) -> float:
        """What the whole carrier moves in one symbol, from a full slot's transport block."""
        reserved = round(self.overhead * SYMBOLS_PER_SLOT * SUBCARRIERS_PER_PRB)
        block = transport_block_size(self.prbs, SYMBOLS_PER_SLOT, reserved, order, code_rate, self.layers)
        return block / SYMBOLS_PER_SLOT


@dataclass(frozen=True)
class Ladder:
    """Link adaptation as a step function: from `thresholds[n]` dB upwards, a bit takes `costs[n + 1]`."""

    thresholds: Floats
    costs: Floats

    def cost(self, snr: Floats) -> Floats:
        """Symbols of the whole carrier that one bit takes, retransmissions included."""
        return self.costs[np.searchsorted(self.thresholds, snr, side="right")]


@cache
def ladder(carrier: Carrier, adaptation: Adaptation, table: Table) -> Ladder:
    entries = sorted(table.entries.values(), key=math.prod)
    efficiency = np.array([order * rate / 1024 for order, rate in entries])
    bits = np.array([carrier.bits_per_symbol(order, rate) for order, rate in entries])
    repeated = 0.5 ** np.arange(_REPETITION_STEPS, 0, -1)
    efficiency, bits = (np.concatenate([values[0] * repeated, values]) for values in (efficiency, bits))
    # A logged index sits exactly on its threshold, and rounding must not push it below.
    thresholds = adaptation.snr_for(efficiency[1:]) + adaptation.margin - 1e-9
    return Ladder(thresholds, adaptation.mean_transmissions / bits)


def transport_block_size(
    prbs: int, symbols: int, reserved: int, order: int, code_rate: float, layers: int
) -> int:
    """TS 38.214, 5.1.3.2. `reserved` counts a PRB's DMRS and overhead elements."""
    rate = Fraction(code_rate) / 1024
    bits = min(156, SUBCARRIERS_PER_PRB * symbols - reserved) * prbs * rate * order * layers
    if bits <= 3824:
        step = 2 ** max(3, int(bits).bit_length() - 7)
        quantized = max(24, step * (bits // step))
        return min(size for row in _rows("tbs") if (size := int(row["tbs"])) >= quantized)
    step = 2 ** (int(bits - 24).bit_length() - 6)
    with_crc = max(3840, step * math.floor((bits - 24) / step + Fraction(1, 2))) + 24
    blocks = math.ceil(with_crc / 3816) if rate <= Fraction(1, 4) else 1
    if rate > Fraction(1, 4) and with_crc - 24 > 8424:
        blocks = math.ceil(with_crc / 8424)
    return 8 * blocks * math.ceil(with_crc / (8 * blocks)) - 24


@cache
def _rows(table: str) -> tuple[dict[str, str], ...]:
    text = (resources.files("netsim") / "tables" / f"{table}.csv").read_text(encoding="ascii")
    return tuple(csv.DictReader(text.splitlines()))
