"""Liveness, readiness, metrics, the reference page and the dashboard's files."""

import asyncio
import functools
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, FastAPI, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST

from api.errors import Refusal
from api.records import Record
from api.reference import render_reference
from api.routes.conventions import answers, refusals, service_of, tag_of, tagged

router = APIRouter(tags=["site"], responses=refusals(403))

_DASHBOARD = Path(__file__).parent.parent / "dashboard"
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
# Plotly styles its figures inline. No script is inline, so markup that slipped into the page could not run.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class Health(Record):
    status: Literal["ok"]


@router.get("/healthz")
async def read_health() -> Health:
    """The server is answering."""
    return Health(status="ok")


@router.get("/readyz", responses=refusals(429, 503))
async def read_readiness(request: Request) -> Health:
    """The server can take a run: its disk takes writes, and its queue has room."""
    await service_of(request).require_ready()
    return Health(status="ok")


@router.get("/docs", response_class=Response, responses={200: answers("text/html")})
async def read_reference(request: Request) -> Response:
    """Every route and type, as a page."""
    page = await asyncio.to_thread(_reference, request.app)
    return Response(page, media_type="text/html", headers={"Content-Security-Policy": _POLICY})


@router.get("/metrics", response_class=Response, responses={200: answers("text/plain"), **refusals(401)})
async def read_metrics(request: Request) -> Response:
    """For Prometheus."""
    exposition = request.app.state.metrics.exposition(service_of(request).store.runs.counts())
    return Response(exposition, media_type=CONTENT_TYPE_LATEST)


@router.get("/", response_class=Response, responses={200: answers("text/html")})
async def read_dashboard(request: Request) -> Response:
    """The dashboard."""
    return await read_asset(request, "index.html")


@router.get("/assets/{name}", include_in_schema=False)
async def read_asset(request: Request, name: str) -> Response:
    content, tag = await asyncio.to_thread(_asset, name)
    response = tagged(request, content, _MEDIA_TYPES[Path(name).suffix], tag)
    response.headers["Content-Security-Policy"] = _POLICY
    return response


@functools.lru_cache(1)
def _reference(app: FastAPI) -> str:
    return render_reference(app.openapi())


@functools.cache
def _asset(name: str) -> tuple[bytes, str]:
    own = {path.name: path for path in _DASHBOARD.iterdir() if path.suffix in _MEDIA_TYPES}
    content = own[name].read_bytes() if name in own else _from_report(name).encode()
    return content, tag_of(content)


def _from_report(name: str) -> str:
    """What the dashboard shares with the report: plotly.js, and the empty chart that a live run fills."""
    if name not in ("plotly.js", "convergence.json"):
        raise Refusal.missing("asset", name)
    from qoslice import report

    return report.plotly_js() if name == "plotly.js" else report.convergence_chart([]).model_dump_json()
