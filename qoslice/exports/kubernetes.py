"""CPU resources for each slice's UPF, as a patch to its Deployment.

A fractional limit is enforced by stopping the process for the rest of each period, by default 100 ms. So
there is either a request and no limit, or a whole number of cores that the CPU manager pins. A request is
only a weight: a pod gets that much on a busy node, and every idle core on a quiet one.
"""

import io

from ruamel.yaml import YAML
from ruamel.yaml.representer import RoundTripRepresenter, SafeRepresenter
from ruamel.yaml.scalarstring import DoubleQuotedScalarString as Quoted

from qoslice.exports.names import dns_labels, renamings
from qoslice.exports.rounding import down, fine_steps, require_fit, up, with_amounts
from qoslice.exports.target import Grant, Order, Target

_MILLICORE = 1e-3
_SHARED = "The patch removes any CPU limit from these containers: it would stall the UPF."
_PINNED = "Cores are pinned only under the static CPU manager policy, with memory requests equal to limits."
_HOLD_THE_SPEED = (
    "A CPU request is a weight, not a speed, and a faster UPF passes bursts on. Plan again with the "
    "slice's `limits` on the UPF at a whole number of vCPUs, as both `min` and `max`, and pin its cores"
)


class _Representer(RoundTripRepresenter):
    """Spells out `null`, where an empty value would look like a slip."""


_Representer.add_representer(type(None), SafeRepresenter.represent_none)


class Kubernetes(Target):
    def __init__(self, order: Order) -> None:
        super().__init__(order)
        pools, variables = order.pools("vCPU"), order.network.variables
        if order.pin_cores:
            self._steps = {index: up(order.planned[index]) for members in pools.values() for index in members}
            for pool, members in pools.items():
                cores = {variables[index].slice: self._steps[index] for index in members}
                require_fit(f"UPF {pool.name}", cores, down(pool.capacity), "whole cores")
        else:
            self._steps, self.notes = fine_steps(pools, order.planned, _MILLICORE, "millicores")
        self._counts = {variables[index]: count for index, count in self._steps.items()}
        self._counts |= dict.fromkeys(order.best_effort("vCPU"), 0)
        # Of every slice, so that a name is the same whichever domain is exported.
        wanted = {(each.upf, each.name, "both"): f"{each.upf}-{each.name}" for each in order.scenario.slices}
        self._names = dns_labels(wanted)
        own = {wanted[each.key]: self._names[each.key] for each in self._counts}
        self.notes += [*renamings(own, own, "Kubernetes names"), _PINNED if order.pin_cores else _SHARED]

    def grants(self) -> list[Grant]:
        planned, variables = self.order.planned, self.order.network.variables
        if self.order.pin_cores:
            return [Grant(with_amounts(planned, self._steps))]
        requests = {index: count * _MILLICORE for index, count in self._steps.items()}
        # However little of it the scenario has to sell, a node has a whole core.
        nodes = {index: max(1.0, variables[index].pool.capacity) for index in self._steps}
        return [
            Grant(with_amounts(planned, requests), "on a busy node"),
            Grant(with_amounts(planned, nodes), "on a quiet node, at the UPF's full speed", _HOLD_THE_SPEED),
        ]

    def files(self) -> dict[str, str]:
        files = {}
        for variable, count in self._counts.items():
            name, cpu = self._names[variable.key], Quoted(str(count) if self.order.pin_cores else f"{count}m")
            # In a strategic merge patch, null deletes the key.
            limit = cpu if self.order.pin_cores and count else None
            resources = {"requests": {"cpu": cpu}, "limits": {"cpu": limit}}
            files[f"{name}.yaml"] = _patch(name, variable.pool.resource, variable.slice, resources)
        return files


def _patch(name: str, upf: str, slice_: str, resources: object) -> str:
    # Kubernetes reads YAML 1.1, in which a bare `no` or `010` is not text.
    annotations = {"qoslice/upf": Quoted(upf), "qoslice/slice": Quoted(slice_)}
    document = {
        "apiVersion": "apps/v1",
        "kind": "Deployment",
        "metadata": {"name": Quoted(name), "annotations": annotations},
        "spec": {"template": {"spec": {"containers": [{"name": "upf", "resources": resources}]}}},
    }
    text, yaml = io.StringIO(), YAML()
    yaml.width = 4096
    yaml.Representer = _Representer
    yaml.dump(document, text)
    return f"# kubectl patch deployment {name} --patch-file {name}.yaml\n{text.getvalue()}"
