"""Turns whatever stops a request into the one shape of error body."""

import logging
import sqlite3
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from api.errors import Problem, Refusal
from api.guard import response_of
from api.records import LABEL_PATTERN
from api.requests import routes_at
from api.routes.conventions import NAME_PATTERN
from api.service import unavailable
from api.workers.protocol import TaskError
from scenarios.document import MOST_DEPTH
from scenarios.errors import key_text

_MOST_PROBLEMS = 20
_PATTERNS = {
    NAME_PATTERN: "a name has no slash and no control character, and does not begin with a dot",
    LABEL_PATTERN: "a label is one line, with no control character",
}

_log = logging.getLogger("qoslice")


def add_handlers(app: FastAPI) -> None:
    expected = Refusal, RequestValidationError, HTTPException, ClientDisconnect, TaskError
    for kind in (*expected, sqlite3.OperationalError, OSError, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    return response_of(_refusal(request, error))


def _refusal(request: Request, error: BaseException) -> Refusal:
    match error:
        case Refusal():
            return error
        case RequestValidationError():
            problems = [_problem(each) for each in error.errors()[:_MOST_PROBLEMS]]
            return Refusal(422, "; ".join(f"{each.key}: {each.message}" for each in problems), problems)
        case HTTPException(status_code=400, __cause__=BaseException() as cause):  # FastAPI was reading JSON.
            return _unreadable(request, cause)
        case HTTPException():
            detail = f"{error.detail}: {request.method} {request.scope['path'][:200]}"
            headers = {"Allow": _allowed(request)} if error.status_code == 405 else error.headers
            return Refusal(error.status_code, detail, headers=headers)
        case ClientDisconnect():
            return Refusal(400, "the body broke off")
        case sqlite3.OperationalError() | OSError():
            _log.error("The store or a worker is not available: %s", error)
            return unavailable(error)
    return Refusal(500, "internal error: see the server's log")


def _allowed(request: Request) -> str:
    """Starlette names the methods of only the first route that has this path."""
    methods = {method for route in routes_at(request.scope["path"]) for method in route.methods or ()}
    return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))


def _unreadable(request: Request, cause: BaseException) -> Refusal:
    if isinstance(cause, RecursionError):
        return Refusal(422, f"the body is nested deeper than the limit of {MOST_DEPTH} levels")
    if isinstance(cause, ValueError):
        return Refusal(422, f"the body is not JSON: {str(cause)[:200]}")
    return _refusal(request, cause)


def _problem(error: Mapping[str, Any]) -> Problem:
    place, *steps = error["loc"]
    if error["type"] == "json_invalid":
        return Problem(key=place, message=f"is not JSON at character {steps[0]}: {error['ctx']['error']}")
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "string_pattern_mismatch":
        message = _PATTERNS.get(error["ctx"]["pattern"], message)
    return Problem.model_construct(key=key_text(tuple(steps)) or place, message=message)
