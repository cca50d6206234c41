"""What the agent's service and the network's have in common: refusals, limits, tokens and metrics."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily
from starlette.requests import ClientDisconnect

from qoslice.live.protocol.wire import MOST_BODY_BYTES, Cause, Refusal, same


def create_service(title: str, metrics: Callable[[], Iterable[Metric]]) -> FastAPI:
    app = FastAPI(title=title, docs_url=None, redoc_url=None, openapi_url=None)
    refused = Counter(dict.fromkeys(Cause, 0))

    class Collector:
        def collect(self) -> Iterator[Metric]:
            yield from metrics()
            family = CounterMetricFamily("qoslice_refused", "Requests that were refused.", labels=["cause"])
            for cause, count in refused.items():
                family.add_metric([cause.name.lower()], count)
            yield family

    @app.exception_handler(Refusal)
    async def refuse(request: Request, refusal: Refusal) -> Response:
        refused[refusal.cause] += 1
        return JSONResponse({"detail": str(refusal)}, refusal.cause)

    @app.get("/metrics")
    async def prometheus() -> Response:
        return Response(generate_latest(Collector()), media_type=CONTENT_TYPE_LATEST)

    return app


async def body_of(request: Request) -> bytes:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MOST_BODY_BYTES:
                raise Refusal(Cause.TOO_LARGE, f"a message may have {MOST_BODY_BYTES:,} bytes")
    except ClientDisconnect:
        raise Refusal(Cause.MALFORMED, "the message was cut off") from None
    return bytes(body)


def require_token(request: Request, token: str) -> None:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not same(given.strip(), token):
        raise Refusal(Cause.UNAUTHENTICATED, "give the file's `token` as `Authorization: Bearer TOKEN`")
