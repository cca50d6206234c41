"""The command `serve`. It names the application to uvicorn, so that `qoslice` never imports `api`."""

import os
import socket
from pathlib import Path
from typing import Annotated

import typer

from qoslice.live.launcher.sockets import listening

_GRACE_SECONDS = 5


def serve(
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token in QOSLICE_ADMIN_TOKEN.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free one.")] = 8000,
    db: Annotated[
        Path, typer.Option(metavar="FILE", envvar="QOSLICE_DB", help="The store. It is made if missing.")
    ] = Path("qoslice.db"),
    access_log: Annotated[bool, typer.Option("--access-log", help="Print a line for each request.")] = False,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", envvar="QOSLICE_SCHEDULER", help="Simulate runs on this Dask cluster."
        ),
    ] = None,
) -> None:
    """Serve the REST interface and the dashboard."""
    import uvicorn

    os.environ.update(QOSLICE_HOST=host, QOSLICE_DB=str(db), QOSLICE_SCHEDULER=scheduler or "")
    config = uvicorn.Config(
        "api.app:create_app",
        factory=True,
        workers=1,  # or uvicorn would read WEB_CONCURRENCY
        ws="none",
        lifespan="on",
        log_level="info" if access_log else "warning",
        access_log=access_log,
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    config.load()  # Bad settings are refused here, before anything listens.
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with listening((host or None, port), f"{host}, port {port}", family) as listener:
        address = f"[{host}]" if ":" in host else host
        typer.echo(
            f"Serving http://{address}:{listener.getsockname()[1]} from {db}. Ctrl-C stops it.", err=True
        )
        uvicorn.Server(config).run([listener])
