"""What every request passes before any route sees it: Host, Origin, token and size."""

import functools
import hashlib
import ipaddress
import re
from collections.abc import Mapping

from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.errors import Code, Refusal
from api.settings import MOST_BODY_BYTES, MOST_UPLOAD_BYTES, Settings, is_loopback

PUBLIC = re.compile(r"/|/healthz|/readyz|/docs|/openapi\.json|/assets/[\w.-]+")
"""These hold no data. Any path that neither this nor the next admits is the admin's alone."""
_OF_A_DOMAIN = re.compile(r"/v1/(?:runs/[^/]+/)?(?:allocations|exports/[^/]+/domains)/(?P<domain>.+)")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::[0-9]{1,5})?")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}

Headers = Mapping[bytes, bytes]


def response_of(refusal: Refusal) -> Response:
    return Response(refusal.body, refusal.status, refusal.headers, "application/json")


class Guard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._names = settings.allowed_hosts | {"localhost", settings.host.lower()}
        # Tokens are compared by their hashes, whose timing says nothing of them.
        self._admin = _digest(settings.admin_token.encode()) if settings.admin_token else None
        self._domains = {_digest(token.encode()): name for name, token in settings.domain_tokens.items()}
        self._knows = functools.lru_cache(64)(self._is_our_host)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = dict(scope["headers"])
        is_upload = scope["method"] == "PUT" and scope["path"].startswith("/v1/files/")
        limit = MOST_UPLOAD_BYTES if is_upload else MOST_BODY_BYTES
        try:
            self._check_site(headers)
            if not PUBLIC.fullmatch(scope["path"]):
                _check_initiator(headers)
                self._check_token(scope, headers)
            if int(headers.get(b"content-length", 0)) > limit:
                raise _too_large(limit)
        except Refusal as refusal:
            return await response_of(refusal)(scope, receive, send)
        return await self._app(scope, _limited(receive, limit), send)

    def _check_site(self, headers: Headers) -> None:
        host = headers.get(b"host", b"").decode("latin-1").lower()
        if not self._knows(host):
            raise _foreign(f"this server is not the Host {host[:100]!r}; see QOSLICE_ALLOWED_HOSTS")
        if b"origin" in headers:
            origin = headers[b"origin"].decode("latin-1").lower()
            if origin not in (f"http://{host}", f"https://{host}"):
                raise _foreign(f"a page from the Origin {origin[:100]!r} may not use this server")

    def _is_our_host(self, host: str) -> bool:
        """Another site can point its own name at this server, but it cannot be an address."""
        if not (found := _HOST.fullmatch(host)):
            return False
        name = found["ipv6"] or found["name"]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        return self._admin is not None or is_loopback(name)

    def _check_token(self, scope: Scope, headers: Headers) -> None:
        if self._admin is None:
            # `qoslice serve` would not have bound elsewhere, but another launcher might.
            if scope.get("client") and not _is_local(scope["client"][0]):
                raise Refusal(403, "without tokens, this server answers only its own machine")
            return
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            raise Refusal(
                401, "send a token, in the header `Authorization: Bearer TOKEN`", headers=_CHALLENGE
            )
        if (digest := _digest(token.strip())) == self._admin:
            return
        if (domain := self._domains.get(digest)) is None:
            raise Refusal(401, "this token is not known", headers=_CHALLENGE)
        asked = _OF_A_DOMAIN.fullmatch(scope["path"])
        if not (scope["method"] == "GET" and asked and asked["domain"] == domain):
            raise Refusal(403, f"this token can only read the allocations and exports of {domain!r}")


_is_local = functools.lru_cache(64)(is_loopback)


def _check_initiator(headers: Headers) -> None:
    """An image or a link on another site carries no Origin, but browsers mark it with this header."""
    if headers.get(b"sec-fetch-site", b"none") not in (b"none", b"same-origin"):
        raise _foreign("another site's page may not use this server")


def _digest(token: bytes) -> bytes:
    return hashlib.sha256(token).digest()


def _foreign(detail: str) -> Refusal:
    return Refusal(403, detail, code=Code.FOREIGN_SITE)


def _too_large(limit: int) -> Refusal:
    return Refusal(413, f"the body is larger than the limit of {limit // 10**6} MB")


def _limited(receive: Receive, limit: int) -> Receive:
    """For a body that comes in chunks, with no length announced."""
    received = 0

    async def limited() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise _too_large(limit)
        return message

    return limited
