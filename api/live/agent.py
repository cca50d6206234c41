"""One domain's service: gossip from its neighbours, and its own allocations for its controllers."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from api.live.service import body_of, create_service, require_token
from qoslice.live.agent.node import Health, Node
from qoslice.live.protocol.wire import GOSSIP_PATH, SIGNATURE, Cause, Refusal


def create_app(node: Node, local: bool) -> FastAPI:
    """Neighbours reach this port too, so the allocations need the token, unless the port is `local`."""
    # Any other name may be a site's that points at this machine.
    own_names = {"localhost", urlsplit(node.file.url).hostname} if local else set()
    app = create_service(f"qoslice agent {node.name}", lambda: _metrics(node))

    @app.post(GOSSIP_PATH)
    async def gossip(request: Request) -> Response:
        node.accept(await body_of(request), request.headers.get(SIGNATURE))
        return Response(status_code=204)

    @app.get("/v1/allocations/{domain:path}")
    async def allocations(request: Request, domain: str, slice: str | None = None) -> dict[str, Any]:
        if request.url.hostname not in own_names:
            require_token(request, node.file.token)
        if domain != node.name:
            raise Refusal(Cause.UNKNOWN, f"unknown domain {domain!r}: this agent serves {node.name!r} alone")
        rows = [row.model_dump(mode="json") for row in node.allocations if slice in (None, row.slice)]
        return {"domain": domain, "round": node.position.round, "status": node.health, "allocations": rows}

    @app.get("/healthz")
    async def health() -> dict[str, Any]:
        return {
            "status": node.health,
            "domain": node.name,
            "round": node.position.round,
            "silent": sorted(node.silent),
            "verdict": node.verdict,
        }

    return app


def _metrics(node: Node) -> Iterator[Metric]:
    """Anyone may read these, so they hold no allocation and no cost."""
    yield GaugeMetricFamily("qoslice_agent_round", "The round that it has reached.", node.position.round)
    yield CounterMetricFamily("qoslice_agent_steps", "Rounds in which it stepped.", node.agent.state.round)
    degraded = node.health is Health.DEGRADED
    yield GaugeMetricFamily("qoslice_agent_degraded", "1 while it holds its allocation.", degraded)
    gossip = CounterMetricFamily("qoslice_gossip_messages", "Gossip messages.", labels=["neighbour", "event"])
    for name, neighbour in node.neighbours.items():
        for event, count in neighbour.counts.items():
            gossip.add_metric([name, event], count)
    yield gossip
