"""Measured delays, in the forms in which people have them."""

from scenarios.readers.delays.files import read_delays
from scenarios.readers.delays.record import DelayOptions, Delays, Trip

__all__ = ["DelayOptions", "Delays", "Trip", "read_delays"]
