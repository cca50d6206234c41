"""The application that `qoslice serve` starts."""

import os
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from types import FrameType
from typing import Any

from fastapi import FastAPI

from api.guard import PUBLIC, Guard
from api.handlers import add_handlers
from api.metrics import Answering, Metrics
from api.requests import Head, Spelling
from api.routes import ROUTERS
from api.service import Service
from api.settings import Settings

__all__ = ["create_app"]

_SUMMARY = "Submit a scenario, and fetch each domain's allocations. Times are in seconds."


def create_app(settings: Settings | None = None) -> FastAPI:
    """By default the settings come from the environment. Raises InputError for bad ones, or a bad store."""
    settings = settings or Settings.from_environment(os.environ)
    app = FastAPI(
        title="qoslice",
        summary=_SUMMARY,
        version=version("qoslice"),
        lifespan=_lifespan,
        docs_url=None,  # FastAPI's two viewers load their scripts from a CDN, so /docs is our own.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service, app.state.metrics = Service(settings), Metrics(settings)
    for router in ROUTERS:
        app.include_router(router)
    add_handlers(app)
    app.add_middleware(Spelling)
    app.add_middleware(Guard, settings=settings)
    app.add_middleware(Answering, metrics=app.state.metrics)
    app.add_middleware(Head)
    if settings.admin_token:
        _document_tokens(app.openapi())
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    service: Service = app.state.service
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            _notice(number, service)
    async with service.running():
        yield


def _notice(number: signal.Signals, service: Service) -> None:
    """uvicorn lets open responses end before it stops the application, so event streams must hear first."""
    if callable(before := signal.getsignal(number)):

        def handler(number: int, frame: FrameType | None) -> None:
            service.is_stopping = True
            before(number, frame)

        signal.signal(number, handler)


def _document_tokens(document: dict[str, Any]) -> None:
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if PUBLIC.fullmatch(path) else [{"token": []}]
