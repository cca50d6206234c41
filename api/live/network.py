"""The plant's service: reports in, and each domain's own window out."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import FastAPI, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily

from api.live.service import body_of, create_service, require_token
from qoslice.live.plant.clock import Clock
from qoslice.live.protocol.wire import JOURNAL_PATH, REPORT_PATH, SIGNATURE, sealed

_LONG_POLL = 2.0


def create_app(clock: Clock) -> FastAPI:
    app = create_service("qoslice network", lambda: _metrics(clock))

    @app.post(REPORT_PATH)
    async def report(request: Request) -> Response:
        taken = clock.take(await body_of(request), request.headers.get(SIGNATURE))
        reply = await run_in_threadpool(clock.reply, taken, _LONG_POLL)
        body, headers = sealed(reply, clock.file.secrets[taken.sender])
        return Response(body, headers=headers)

    @app.get(JOURNAL_PATH)
    async def journal(request: Request, start: Annotated[int, Query(ge=0)] = 0) -> Response:
        require_token(request, clock.file.token)
        return Response(clock.page(start).model_dump_json(), media_type="application/json")

    @app.get("/healthz")
    async def health() -> dict[str, Any]:
        return {"status": "ok", "round": clock.round, "degraded": clock.degraded, "verdict": clock.verdict}

    return app


def _metrics(clock: Clock) -> Iterator[Metric]:
    yield GaugeMetricFamily("qoslice_network_round", "The round that was last dealt.", clock.round)
    yield GaugeMetricFamily("qoslice_network_degraded", "Domains that are late or hold.", len(clock.degraded))
