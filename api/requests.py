"""What holds for the requests of every route: HEAD is GET without the body, and no key is misspelt."""

import functools
from collections.abc import Iterator
from difflib import get_close_matches
from urllib.parse import parse_qsl

from fastapi.routing import APIRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from api.errors import Code, Problem, Refusal
from api.guard import response_of
from api.routes import ROUTERS
from api.routes.conventions import IS_HEAD

_NEAR = 0.75
"""Of difflib's ratio: one wrong or two swapped letters in a key of four."""
_LONGEST_KEY = 40


def routes_at(path: str) -> Iterator[APIRoute]:
    routes = (route for router in ROUTERS for route in router.routes if isinstance(route, APIRoute))
    return (route for route in routes if route.path_regex.match(path))


class Head:
    """The HTTP server knows that the request was HEAD, and leaves the body out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope.get("method") == "HEAD"
        await self._app({**scope, "method": "GET", IS_HEAD: True} if is_head else scope, receive, send)


class Spelling:
    """`?scenaro=a` would give another scenario's allocations. A key like none of ours may be a proxy's."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        query = scope.get("query_string")
        if query and (problem := _misspelling(scope["method"], scope["path"], query)):
            refusal = Refusal(422, f"{problem.key}: {problem.message}", [problem], code=Code.MISSPELT_KEY)
            return await response_of(refusal)(scope, receive, send)
        return await self._app(scope, receive, send)


@functools.lru_cache(256)  # Domains ask the same again and again.
def _misspelling(method: str, path: str, query: bytes) -> Problem | None:
    route = next((route for route in routes_at(path) if method in (route.methods or ())), None)
    known = [field.alias for field in route.dependant.query_params] if route else []
    for key, _ in parse_qsl(query.decode("latin-1"), keep_blank_values=True):
        if key in known or len(key) > _LONGEST_KEY:
            continue
        if near := get_close_matches(key.casefold(), known, 1, _NEAR):
            return Problem(key=key, message=f"unknown query key; did you mean {near[0]!r}?")
    return None
