"""IETF network slice services (`ietf-network-slice-service`, revision 2025-05-09), encoded as in RFC 7951.

Each slice has a service in each domain whose links it crosses, and that service has a point-to-point
construct for each pair of nodes at which the slice's packets enter and leave the domain.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence

from qoslice.exports.crossings import Crossing, crossings_of, hardest_on_links
from qoslice.exports.ietf_bounds import MODULE, Json, Policies
from qoslice.exports.marks import dscps
from qoslice.exports.target import Grant, Order, Target
from qoslice.problem.slices import Variable

_GROUP = "paths"
_SCOPE = (
    "Each bound is what the plan's own paths and rates give between those two nodes. A controller that "
    "realizes the bounds in another way needs its own check, since percentiles do not add across domains."
)


class Ietf(Target):
    def __init__(self, order: Order) -> None:
        super().__init__(order)
        self._marks, notes = dscps(order)
        self._services: dict[tuple[str, str], dict[Crossing, Json]] = defaultdict(dict)
        """Each crossing's policy, by slice and domain."""
        networks = hardest_on_links(order)
        for index, slice_ in enumerate(order.network.slices):
            amounts = order.planned[slice_.variables]
            # A bandwidth of zero would mean "unbounded".
            crossings = [each for each in crossings_of(order, index) if amounts[list(each.queues)].all()]
            if not crossings:
                continue
            policy_of = Policies(order, networks, crossings, notes)
            for each in crossings:
                self._services[slice_.model.name, self._links(each)[0].pool.domain][each] = policy_of(each)
        self.notes = [*dict.fromkeys(notes), _SCOPE]

    def grants(self) -> list[Grant]:
        return [Grant(self.order.planned)]

    def files(self) -> dict[str, str]:
        several = len({each.pool.domain for each in self.order.network.variables if each.ends}) > 1
        ids = _numbered([f"{name}@{domain}" if several else name for name, domain in self._services])
        services = [{"id": id} | self._service(*key) for id, key in zip(ids, self._services, strict=True)]
        document = {f"{MODULE}:network-slice-services": {"slice-service": services}}
        return {"network-slice-services.json": json.dumps(document, indent=2, ensure_ascii=False) + "\n"}

    def _service(self, name: str, domain: str) -> Json:
        policies = self._services[name, domain]
        constructs = [
            {
                "id": label,
                "p2p-sender-sdp": sender,
                "p2p-receiver-sdp": receiver,
                "service-slo-sle-policy": policy,
            }
            for label, (sender, receiver), policy in zip(
                _numbered(list(map(self._label, policies))),
                map(self._ends, policies),
                policies.values(),
                strict=True,
            )
        ]
        group = {"id": _GROUP, "connectivity-type": f"{MODULE}:point-to-point"}
        nodes = dict.fromkeys(node for each in policies for node in self._ends(each))
        return {
            "description": f"Slice {name} of {self.order.scenario.name}, in domain {domain}",
            "sdps": {"sdp": [_demarcation_point(node, self._marks[name]) for node in nodes]},
            "connection-groups": {"connection-group": [group | {"connectivity-construct": constructs}]},
        }

    def _links(self, crossing: Crossing) -> list[Variable]:
        first = self.order.network.slices[crossing.slice_index].variables.start
        return [self.order.network.variables[first + queue] for queue in crossing.queues]

    def _ends(self, crossing: Crossing) -> tuple[str, str]:
        ends = [link.ends for link in self._links(crossing) if link.ends]
        return ends[0][0], ends[-1][1]

    def _label(self, crossing: Crossing) -> str:
        """By its place. Where it has several, or they are not this domain's to know, by its outer node."""
        places = self.order.network.slices[crossing.slice_index].places
        (place, way), *others = {places[route] for route in crossing.routes}
        return f"{self._ends(crossing)[way == 'downlink'] if others or self.order.domain else place}-{way}"


def _numbered(names: Sequence[str]) -> list[str]:
    """Distinct keys for a YANG list."""
    if max(Counter(names).values(), default=1) == 1:
        return list(names)
    return [f"{name}-{number}" for number, name in enumerate(names, 1)]


def _demarcation_point(node: str, dscp: int) -> Json:
    criterion = {
        "index": 1,
        "match-type": [{"type": f"{MODULE}:dscp", "dscp": [dscp]}],
        "target-connection-group-id": _GROUP,
    }
    return {"id": node, "node-id": node, "service-match-criteria": {"match-criterion": [criterion]}}
