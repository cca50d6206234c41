"""What every format is given, and the two things that it must work out: its files, and what they grant."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from netsim.simulation import Simulator
from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.problem.network import Network
from qoslice.problem.slices import Pool, Variable
from qoslice.records.plan import Unit
from scenarios import Scenario

_KINDS: dict[Unit, str] = {"share": "cell", "bit/s": "link", "vCPU": "UPF"}


@dataclass(frozen=True, eq=False)
class Order:
    scenario: Scenario
    network: Network
    planned: Array
    simulator: Simulator
    seed: int
    pin_cores: bool
    domain: str | None
    """Whose resources are exported. None for everyone's."""

    def covers(self, domain: str) -> bool:
        return self.domain in (None, domain)

    def best_effort(self, unit: Unit) -> list[Variable]:
        """The queues of the slices that reserve nothing, on the exported pools."""
        variables = self.network.best_effort.variables if self.network.best_effort else ()
        return [each for each in variables if each.pool.unit == unit and self.covers(each.pool.domain)]

    def pools(self, unit: Unit) -> dict[Pool, list[int]]:
        """The variables of each exported pool that is allocated in `unit`. A slice must use at least one."""
        members = defaultdict(list)
        for index, variable in enumerate(self.network.variables):
            if variable.pool.unit == unit and self.covers(variable.pool.domain):
                members[variable.pool].append(index)
        if not members and not self.best_effort(unit):
            where = f" of the domain {self.domain}" if self.domain else ""
            raise InputError(
                f"no slice of {self.scenario.name} uses a {_KINDS[unit]}{where}, "
                "so this format has nothing to set"
            )
        return dict(members)


@dataclass(frozen=True, eq=False)
class Grant:
    """One way in which the target may serve the slices."""

    allocation: Array
    """With the plan's amounts for whatever the format does not set."""
    when: str = ""
    """For messages, such as "on a quiet node"."""
    advice: str = ""
    """How to plan so that the SLAs hold then."""
    model: Callable[[Scenario], Network] = Network.of
    """The queues that the target makes of a scenario."""
    obstacle: str = ""
    """Why the target cannot run the plan at all, so that there is nothing to measure."""


class Target(ABC):
    """A format. It settles its numbers when it is made, and raises InputError if they do not fit."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.notes: list[str] = []

    @abstractmethod
    def grants(self) -> Sequence[Grant]:
        """What the target gives for those numbers. The SLAs must hold on each. The first is paid for."""

    @abstractmethod
    def files(self) -> dict[str, str]:
        """Text by file name."""
