"""What the routes have in common: their parameters, and how they document refusals."""

import hashlib
from typing import Annotated, Any

from fastapi import Path, Query, Request, Response

from api.errors import Error, Refusal
from api.records import LARGEST_INTEGER, PlanMethod
from api.service import Service

NAME_PATTERN = r"^[^/\\\x00-\x1f\x7f.][^/\\\x00-\x1f\x7f]*$"
"""Of stored scenarios and uploads: no slash, no control character, and no dot in front."""

IS_HEAD = "qoslice.is_head"
"""A key of the ASGI scope. Routes see a HEAD request as GET."""

Limit = Annotated[int, Query(ge=1, le=200)]
Before = Annotated[int | None, Query(ge=1, le=LARGEST_INTEGER, description="A page's `next`.")]
RunId = Annotated[str, Path(examples=["5f0c1e9ab27d4c33"])]
OfMethod = Annotated[
    PlanMethod | None, Query(description="Picks one plan of a comparison. By default, its first.")
]

_MEANINGS = {
    401: "Tokens are set, and the request has none of them.",
    403: "The Host, the Origin or the token is not allowed here.",
    404: "There is no such run, domain, scenario or file.",
    409: "What is asked does not fit the present state.",
    413: "The body is too large.",
    415: "The body is not marked as JSON.",
    422: "The request or its scenario is invalid, or past a limit.",
    429: "Too much is waiting. Try again after Retry-After seconds.",
    503: "The disk is full or read-only, or the memory is full.",
}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Error, "description": _MEANINGS[status]} for status in statuses}


def answers(media_type: str) -> dict[str, Any]:
    """Documents a body that is not JSON."""
    return {"content": {media_type: {"schema": {"type": "string"}}}}


async def require_json(request: Request) -> None:
    if "json" not in request.headers.get("content-type", "").lower():
        raise Refusal(415, "send JSON, with the header `Content-Type: application/json`")


def service_of(request: Request) -> Service:
    # FastAPI's dependencies would cost a quick read more than its query does.
    service: Service = request.app.state.service
    return service


def tag_of(content: bytes) -> str:
    return f'"{hashlib.sha256(content).hexdigest()[:16]}"'


def tagged(request: Request, content: bytes, media_type: str, tag: str | None = None) -> Response:
    """With an ETag, or 304 if the client has this already. A proxy that compresses makes tags weak."""
    headers = {"ETag": tag or tag_of(content), "Cache-Control": "no-cache"}
    held = ",".join(request.headers.getlist("if-none-match"))
    if held.strip() == "*" or headers["ETag"] in held:
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=media_type, headers=headers)


def ready_json(document: str | bytes) -> Response:
    return Response(document, media_type="application/json")
