"""All that travels between processes, and how it is signed."""

import hashlib
import hmac
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from optimizer.gossip import Message
from optimizer.step import Array
from qoslice.live.protocol.files import first_fault
from qoslice.measuring.measurement import Measurement
from qoslice.records.plan import Status

SIGNATURE = "Qoslice-Signature"
GOSSIP_PATH, REPORT_PATH, JOURNAL_PATH = "/v1/gossip", "/v1/reports", "/v1/journal"
MOST_BODY_BYTES = 4_000_000

# No run comes near these bounds, and within them no sum or exponential overflows.
_Count = Annotated[int, Field(ge=0, lt=2**53)]
_Number = Annotated[float, Field(ge=-1e100, le=1e100)]
_Amount = Annotated[float, Field(ge=0, le=1e100)]
_Logarithm = Annotated[float, Field(ge=-300, le=300)]


class Cause(IntEnum):
    """Why a message was refused. The values are HTTP's."""

    UNAUTHENTICATED = 401
    UNKNOWN = 404
    OTHER_RUN = 409
    TOO_LARGE = 413
    MALFORMED = 422


class Refusal(Exception):
    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)


class Envelope(_Strict):
    version: Literal[1] = 1
    run: str
    sender: str


class Gossip(Envelope):
    """From one agent to a neighbour. Each list has an entry for each goal that the two share."""

    recipient: str
    round: _Count
    exchange: _Count
    number: _Count
    totals: list[_Number]
    multipliers: list[_Logarithm]
    cut: list[bool]
    """Whether some agent on the goal's path has been silent in this round."""

    @property
    def turn(self) -> tuple[int, int]:
        return self.round, self.exchange

    @property
    def message(self) -> Message:
        return Message(self.number, np.array(self.totals), np.array(self.multipliers))


class Report(Envelope):
    """From an agent to the plant: its allocation after `round`, which is 0 at the start."""

    round: _Count
    allocation: list[_Amount]
    degraded: bool
    """Whether it held its allocation instead of stepping."""


@dataclass(frozen=True)
class Conditions:
    """What changes for a domain when the load is followed, by holding."""

    load: Array
    """The allocation at which the queue would have been busy all the time."""
    capacity: Array
    """Of the pool."""


class Window(_Strict):
    """One domain's `Measurement`, with its `Conditions` if the load is followed."""

    coupling: list[_Number]
    gradient: list[list[_Number]]
    curvature: list[list[_Number]]
    use: list[_Amount]
    least: list[_Amount]
    most: list[_Amount]
    weight: _Amount = 0.0
    propose: bool = False
    load: list[_Amount] | None = None
    capacity: list[_Amount] | None = None

    @classmethod
    def of(cls, measurement: Measurement, conditions: Conditions | None = None) -> Self:
        fields = vars(measurement) | (vars(conditions) if conditions else {})
        return cls(**{name: np.asarray(value).tolist() for name, value in fields.items()})

    @property
    def measurement(self) -> Measurement:
        shape = len(self.coupling), len(self.use)
        gradient, curvature = (np.reshape(rows, shape) for rows in (self.gradient, self.curvature))
        coupling, use, least, most = map(np.array, (self.coupling, self.use, self.least, self.most))
        return Measurement(coupling, gradient, curvature, use, least, most, self.weight, self.propose)

    @property
    def conditions(self) -> Conditions:
        return Conditions(np.array(self.load), np.array(self.capacity))

    def fits(self, duties: int, holdings: int, *, follow: bool) -> bool:
        rows = [self.use, self.least, self.most, *self.gradient, *self.curvature]
        rows += [self.load or [], self.capacity or []] if follow else []
        tall = len(self.coupling) == len(self.gradient) == len(self.curvature) == duties
        return tall and all(len(row) == holdings for row in rows)


class Reply(_Strict):
    """From the plant to an agent: a window, the verdict, or neither if it should report again."""

    version: Literal[1] = 1
    run: str
    round: _Count
    measured_in: _Count = 0
    """The round that first dealt this window. It is dealt again until every agent has stepped on it."""
    window: Window | None = None
    verdict: Status | None = None


def sign(secret: str, body: bytes) -> str:
    return hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()


def same(given: str | None, expected: str) -> bool:
    """In constant time."""
    return hmac.compare_digest((given or "").encode(), expected.encode())


def sealed(message: BaseModel, secret: str) -> tuple[bytes, dict[str, str]]:
    """A body and its headers."""
    body = message.model_dump_json().encode()
    return body, {SIGNATURE: sign(secret, body), "Content-Type": "application/json"}


_Kind = TypeVar("_Kind", bound=Envelope)


def opened(
    kind: type[_Kind], body: bytes, signature: str | None, secrets: Mapping[str, str], run: str
) -> _Kind:
    """The message of one of the domains in `secrets`. Nothing is parsed before its signature holds."""
    signers = [name for name, secret in secrets.items() if same(signature, sign(secret, body))]
    if not signers:
        raise Refusal(Cause.UNAUTHENTICATED, f"the {SIGNATURE} header is missing or wrong")
    try:
        message = kind.model_validate_json(body)
    except ValidationError as error:
        raise Refusal(Cause.MALFORMED, first_fault(error)) from None
    if message.sender not in signers:
        raise Refusal(Cause.UNAUTHENTICATED, "the signature is not the sender's")
    if message.run != run:
        raise Refusal(Cause.OTHER_RUN, "the message is from another run")
    return message
