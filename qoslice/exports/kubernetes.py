"""CPU resources for each slice's UPF, as a patch to its Deployment.

A fractional limit is enforced by stopping the process for the rest of each period, by default 100 ms. So
there is either a request and no limit, or a whole number of cores that the CPU manager pins.
"""

import io

from ruamel.yaml import YAML
from ruamel.yaml.scalarstring import DoubleQuotedScalarString as Quoted

from qoslice.exports.draft import Draft, Order
from qoslice.exports.names import dns_labels, renamings
from qoslice.exports.rounding import down, fine_steps, require_fit, up, with_amounts
from qoslice.problem.slices import Variable

_MILLICORE = 1e-3
_SHARED = "Remove any CPU limit from these containers: it would stall the UPF."
_PINNED = "Cores are pinned only under the static CPU manager policy, with memory requests equal to limits."


def write(order: Order) -> Draft:
    pools, variables = order.pools("vCPU"), order.network.variables
    notes: list[str] = []
    if order.pin_cores:
        steps = {index: up(order.planned[index]) for members in pools.values() for index in members}
        for pool, members in pools.items():
            cores = {variables[index].slice: steps[index] for index in members}
            require_fit(f"UPF {pool.name}", cores, down(pool.capacity), "whole cores")
    else:
        steps, notes = fine_steps(pools, order.planned, _MILLICORE, "millicores")
    wanted = {variables[index].key: "{}-{}".format(*variables[index].key) for index in steps}
    names = dns_labels(wanted)
    files = {}
    for index, count in steps.items():
        cpu = Quoted(str(count) if order.pin_cores else f"{count}m")
        resources = {"requests": {"cpu": cpu}} | (
            {"limits": {"cpu": cpu}} if order.pin_cores and count else {}
        )
        name = names[variables[index].key]
        files[f"{name}.yaml"] = _patch(name, variables[index], resources)
    notes += renamings({wanted[key]: name for key, name in names.items()}, "Kubernetes names")
    step = 1.0 if order.pin_cores else _MILLICORE
    allocation = with_amounts(order.planned, {index: count * step for index, count in steps.items()})
    return Draft(files, allocation, [*notes, _PINNED if order.pin_cores else _SHARED])


def _patch(name: str, variable: Variable, resources: object) -> str:
    # Kubernetes reads YAML 1.1, in which a bare `no` or `010` is not text.
    annotations = {"qoslice/upf": Quoted(variable.pool.resource), "qoslice/slice": Quoted(variable.slice)}
    document = {
        "apiVersion": "apps/v1",
        "kind": "Deployment",
        "metadata": {"name": Quoted(name), "annotations": annotations},
        "spec": {"template": {"spec": {"containers": [{"name": "upf", "resources": resources}]}}},
    }
    text, yaml = io.StringIO(), YAML()
    yaml.width = 4096
    yaml.dump(document, text)
    return f"# kubectl patch deployment {name} --patch-file {name}.yaml\n{text.getvalue()}"
