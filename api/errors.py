"""Refusals: one exception, and one shape of body for every answer that is not a success."""

import json
from collections.abc import Mapping, Sequence
from enum import StrEnum

from pydantic import BaseModel, Field


class Code(StrEnum):
    """Why a request was refused. Unlike the words of `detail`, a code keeps its meaning in later releases."""

    BROKEN_BODY = "broken_body"
    UNAUTHENTICATED = "unauthenticated"
    FORBIDDEN = "forbidden"
    FOREIGN_SITE = "foreign_site"
    NOT_FOUND = "not_found"
    NOTHING_IN_FORCE = "nothing_in_force"
    WRONG_METHOD = "wrong_method"
    CONFLICT = "conflict"
    NO_PLAN = "no_plan"
    NOT_MET = "not_met"
    IN_FORCE = "in_force"
    ENDED = "ended"
    BUILT_IN = "built_in"
    KEY_REUSED = "key_reused"
    TOO_LARGE = "too_large"
    NOT_JSON = "not_json"
    INVALID_REQUEST = "invalid_request"
    INVALID_SCENARIO = "invalid_scenario"
    MISSPELT_KEY = "misspelt_key"
    OVER_LIMIT = "over_limit"
    BUSY = "busy"
    INTERNAL = "internal"
    UNAVAILABLE = "unavailable"
    DISK_UNWRITABLE = "disk_unwritable"


_USUAL_CODES = {
    400: Code.BROKEN_BODY,
    401: Code.UNAUTHENTICATED,
    403: Code.FORBIDDEN,
    404: Code.NOT_FOUND,
    405: Code.WRONG_METHOD,
    409: Code.CONFLICT,
    413: Code.TOO_LARGE,
    415: Code.NOT_JSON,
    422: Code.INVALID_REQUEST,
    429: Code.BUSY,
    503: Code.UNAVAILABLE,
}


class Problem(BaseModel):
    """One mistake in a request, or in the scenario that it holds."""

    line: int | None = Field(default=None, description="Of the scenario's text, from 1.")
    key: str | None = Field(default=None, examples=["slices[0].sla.delay"])
    value: str | None = Field(default=None, description="What was written there, shortened.")
    message: str


class Error(BaseModel):
    code: Code
    detail: str = Field(description="The cause, in words.", examples=["there is no run '7f3a'"])
    problems: list[Problem]


class Refusal(Exception):
    """A request that cannot be met. It survives the way back from a worker process."""

    def __init__(
        self,
        status: int,
        detail: str,
        problems: Sequence[Problem] = (),
        headers: Mapping[str, str] | None = None,
        code: Code | None = None,
    ) -> None:
        super().__init__(status, detail, problems, headers, code)
        self.code = code or _USUAL_CODES.get(status, Code.INTERNAL)
        self.status, self.detail, self.problems, self.headers = status, detail, problems, headers

    @classmethod
    def busy(cls, detail: str, *, seconds: int) -> "Refusal":
        return cls(429, detail, headers={"Retry-After": str(seconds)})

    @classmethod
    def missing(cls, what: str, name: str) -> "Refusal":
        return cls(404, f"there is no {what} {name[:200]!r}")

    @property
    def body(self) -> bytes:
        # Escaped to ASCII, as a request's JSON may hold half a surrogate pair.
        problems = [dict(problem) for problem in self.problems]
        return json.dumps({"code": self.code, "detail": self.detail, "problems": problems}).encode()
