"""Only the console's own page, on this computer, may talk to the server."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any port will do, so that an SSH tunnel works. Any other name may be DNS rebinding.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
# Vue and NiceGUI need the two "unsafe" sources. The rest keeps the page off every other host.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


def refusal(headers: Headers, is_websocket: bool) -> str | None:
    """Return why a request must be refused, or None."""
    hosts, origins = headers.getlist("host"), headers.getlist("origin")
    if len(hosts) != 1 or not _LOOPBACK.fullmatch(hosts[0]):
        return "The console answers only to 127.0.0.1 and localhost."
    if (origins or is_websocket) and [o.lower() for o in origins] != [f"http://{hosts[0].lower()}"]:
        return "The console answers only to its own page."
    # Images and frames come with no Origin. A link from a lecturer's slides is welcome.
    is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if is_foreign and headers.get("sec-fetch-dest") != "document":
        return "Other sites may link to the console, but not embed it."
    return None


class Guard:
    """Wraps the whole application, so that HTTP and websockets pass the same check."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer 403, or pass the request on."""

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                message.setdefault("headers", [])
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        is_websocket = scope["type"] == "websocket"
        if scope["type"] == "lifespan" or not (why := refusal(Headers(scope=scope), is_websocket)):
            await self.app(scope, receive, send_with_policy)
        elif is_websocket:
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(why, status_code=403)(scope, receive, send)
