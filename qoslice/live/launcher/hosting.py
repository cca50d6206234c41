"""Serving an agent or a plant over HTTP, beside the thread that does its work."""

import contextlib
import os
import socket
import ssl
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from uvicorn.importer import import_from_string

from qoslice.errors import InputError
from qoslice.live.launcher.sockets import listening
from qoslice.live.protocol.files import checked_url

_GRACE = 3


@dataclass(frozen=True)
class Tls:
    certificate: Path | None = None
    key: Path | None = None
    authority: Path | None = None
    """Whose signature on a peer's certificate is trusted. By default, the system's authorities."""

    def check(self, url: str, *, proxied: bool) -> None:
        """Behind a proxy, which may end the TLS, the address says nothing of this process's own."""
        if not proxied and url.startswith("https") != bool(self.certificate):
            raise InputError(f"an https address and --cert go together, and the address is {url}")
        if self.certificate:
            try:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(self.certificate, self.key)
            except OSError as error:
                raise InputError(
                    f"cannot use the certificate {self.certificate} or its key: {error}"
                ) from error

    def trust(self, urls: Iterable[str]) -> ssl.SSLContext | None:
        if not any(url.startswith("https") for url in urls):
            return None
        try:
            return ssl.create_default_context(cafile=self.authority)
        except OSError as error:
            raise InputError(f"cannot use the authority {self.authority}: {error}") from error


def listener(url: str, listen: str | None = None, descriptor: int | None = None) -> socket.socket:
    """At the address in a file, or else at HOST:PORT, or else the socket that a launcher handed down."""
    if descriptor is not None:
        return listening(descriptor, listen or url)
    parts = urlsplit(checked_url(f"http://{listen}") if listen else url)
    return listening((parts.hostname, parts.port), listen or url)


@dataclass(frozen=True)
class Party:
    """An agent or a plant, with its own socket."""

    name: str
    app: Any
    server: socket.socket
    work: Callable[[], object]


def serve(parties: Sequence[Party], tls: Tls, *, stay: bool) -> None:
    """Until one's `work` fails, or ends without `stay`, or a signal comes. Its error is raised here."""
    by_address = {party.server.getsockname()[:2]: party.app for party in parties}
    by_port = {port: app for (host, port), app in by_address.items() if ip_address(host).is_unspecified}

    async def dispatch(scope: dict[str, Any], receive: object, send: object) -> None:
        host, port = scope["server"]
        await (by_address.get((host, port)) or by_port[port])(scope, receive, send)

    config = uvicorn.Config(
        dispatch,
        log_level="error",
        access_log=False,
        lifespan="off",
        proxy_headers=False,
        timeout_keep_alive=30,
        timeout_graceful_shutdown=_GRACE,
        ssl_certfile=tls.certificate,
        ssl_keyfile=tls.key,
    )
    service = uvicorn.Server(config)
    errors: list[Exception] = []

    def run(work: Callable[[], object]) -> None:
        try:
            work()
        except Exception as error:
            errors.append(error)
        if errors or not stay:
            service.should_exit = True

    for party in parties:
        threading.Thread(target=run, args=[party.work], name=party.name, daemon=True).start()
    service.run(sockets=[party.server for party in parties])
    if errors:
        raise errors[0]


def application(name: str, *arguments: object) -> object:
    """By its import string, since this package does not depend on `api`."""
    return import_from_string(f"api.live.{name}:create_app")(*arguments)


def end_with_launcher(own: list[Path]) -> None:
    """Standard input is a pipe from the launcher, and closes however that ends. Leave no secret behind."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        for path in own:
            path.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            own[0].parent.rmdir()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
