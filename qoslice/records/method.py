"""The planning methods, by name. The command line reads this before it loads anything heavy."""

from enum import StrEnum
from typing import Literal, TypeAlias


class Method(StrEnum):
    DISTRIBUTED = "distributed"
    PAPER = "paper"
    CENTRALIZED = "centralized"
    STATIC = "static"


Origin: TypeAlias = Method | Literal["static-best", "simulate"]
"""What a plan names as its method."""
