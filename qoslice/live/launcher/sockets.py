"""The socket on which a server listens: the REST service, an agent or a plant."""

import socket

from qoslice.errors import InputError


def listening(
    address: tuple[str | None, int | None] | int, name: str, family: socket.AddressFamily = socket.AF_UNSPEC
) -> socket.socket:
    """At a host and port, or on an inherited descriptor. `name` is the address as an error should give it."""
    try:
        if isinstance(address, int):
            server = socket.socket(fileno=address)
        else:
            found = socket.getaddrinfo(*address, family, socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
            server = socket.create_server(found[0][4], family=found[0][0])
    except (OSError, UnicodeError) as error:  # UnicodeError is for a host name that cannot be encoded.
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {name}: {reason}") from error
    # asyncio sets this only on sockets of its own making. Without it, each answer waits 40 ms for an ACK.
    server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return server
