"""Serve the console on this computer alone."""

import errno
import socket
from collections.abc import Callable
from contextlib import asynccontextmanager
from typing import Any

from experiments.console.menu import Choice
from hybrid import SettingError

LOOPBACK = "127.0.0.1"
_RECONNECT_SECONDS = 30  # that a machine is kept for a tab that has lost touch
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path d="M1 2h3v12H1zM5 2l10 6l-10 6z" fill="#0072b2"/></svg>'
)


def listen(port: int) -> socket.socket:
    """Take a port on loopback, or any free one for 0."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = f"cannot be used ({error.strerror})"
        if error.errno == errno.EADDRINUSE:
            cause = "is in use, perhaps by another console"
        raise SettingError(
            f"Port {port} {cause}. Give another with --port, or --port 0 for any free one."
        ) from None


def serve(menu: dict[str, Choice], listener: socket.socket, ready: Callable[[], None]) -> None:
    """Serve until interrupted. NiceGUI is global, so a process can do this only once."""
    import uvicorn
    from fastapi import FastAPI, Request
    from nicegui import ui

    from experiments.console.guard import Guard
    from experiments.console.page.tab import Tab

    @ui.page("/")
    def page(request: Request) -> None:
        Tab(menu, dict(request.query_params))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> Any:
        ready()
        yield

    app = FastAPI(openapi_url=None, lifespan=lifespan)
    ui.run_with(
        app,
        title="EAI 690 console",
        favicon=_ICON,
        language="en-US",
        binding_refresh_interval=None,
        reconnect_timeout=_RECONNECT_SECONDS,
        gzip_middleware_factory=None,
        tailwind=False,
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        Guard(app),
        log_level="warning",
        proxy_headers=False,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])
