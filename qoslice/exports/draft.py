"""What each format's writer is given, and what it hands back."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from optimizer.step import Array
from qoslice.errors import InputError
from qoslice.exports.recheck import Recheck
from qoslice.problem.network import Network
from qoslice.problem.slices import Pool
from qoslice.records.plan import Unit
from scenarios import Scenario

_KINDS: dict[Unit, str] = {"share": "cell", "bit/s": "link", "vCPU": "UPF"}


@dataclass(frozen=True, eq=False)
class Order:
    scenario: Scenario
    network: Network
    planned: Array
    recheck: Recheck
    pin_cores: bool

    def pools(self, unit: Unit) -> dict[Pool, list[int]]:
        """The variables of each pool that is allocated in `unit`. A format needs at least one."""
        members = defaultdict(list)
        for index, variable in enumerate(self.network.variables):
            if variable.pool.unit == unit:
                members[variable.pool].append(index)
        if not members:
            raise InputError(
                f"no slice of {self.scenario.name} uses a {_KINDS[unit]}, so this format has nothing to set"
            )
        return dict(members)


@dataclass(frozen=True, eq=False)
class Draft:
    files: dict[str, str]
    allocation: Array
    """What the equipment will really give, with the plan's amounts for whatever the format does not set."""
    notes: Sequence[str] = ()
