"""Who may ask, and how much: the checks that every request passes before it reaches a handler."""

import asyncio
import base64
import hmac
import re
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ttp_pipeline.errors import InputError

TOKEN_VARIABLE = "TTP_TOKEN"
MAX_BODY_BYTES = 4_000_000
_BODY_TIMEOUT_S = 30
_LEAST_TOKEN_LENGTH = 16
_HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::[0-9]{1,5})?")
_ANSWER_HEADERS = {
    # The map and the charts set styles on their elements. No script runs but our own files.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class Access:
    """Where the service listens, and by which names and token it may be reached."""

    address: str = "127.0.0.1"
    host_names: tuple[str, ...] = ()
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.token is None and (self.host_names or not _is_loopback(self.address)):
            reach = f"--allow-host {self.host_names[0]}" if self.host_names else f"--host {self.address}"
            raise InputError(f"{reach} lets other machines in, so it needs a token. Set {TOKEN_VARIABLE}.")
        if self.token is not None and not re.fullmatch(rf"[!-~]{{{_LEAST_TOKEN_LENGTH},}}", self.token):
            raise InputError(
                f"{TOKEN_VARIABLE} must be at least {_LEAST_TOKEN_LENGTH} ASCII characters with no spaces. "
                "`openssl rand -hex 24` makes one."
            )

    def knows_host(self, header: str) -> bool:
        """Another site can point its own name at this machine, so a name must be one that we were given."""
        if not (found := _HOST_HEADER.fullmatch(header.lower())):
            return False
        host = found["ipv6"] or found["name"]
        is_named = host in {name.lower() for name in (self.address, *self.host_names)}
        return is_named or _is_loopback(host) or (not _is_loopback(self.address) and _as_ip(host) is not None)

    def admits(self, authorization: str) -> bool:
        """Programs send the token as a bearer token, and browsers as the password of any user name."""
        if self.token is None:
            return True
        scheme, _, text = authorization.partition(" ")
        given = text.strip().encode()
        if scheme.lower() == "basic":
            try:
                given = base64.b64decode(given, validate=True).partition(b":")[2]
            except ValueError:
                return False
        return scheme.lower() in ("basic", "bearer") and hmac.compare_digest(given, self.token.encode())


class _RefusedError(Exception):
    def __init__(
        self, status: int, detail: str, headers: dict[str, str] | None = None, *, is_sending: bool = True
    ) -> None:
        self._answer = JSONResponse({"detail": detail}, status, {"Connection": "close"} | (headers or {}))
        self._is_sending = is_sending

    async def answer(self, receive: Receive, send: Send) -> None:
        """Answer at once, but close only when the client has finished sending.

        Closing a socket with unread data resets the connection, and most clients read no answer until they have sent
        the whole body. What still arrives is thrown away.
        """
        answer = self._answer
        await send({"type": "http.response.start", "status": answer.status_code, "headers": answer.raw_headers})
        await send({"type": "http.response.body", "body": answer.body, "more_body": True})
        with suppress(TimeoutError):
            async with asyncio.timeout(_BODY_TIMEOUT_S):
                while self._is_sending:
                    self._is_sending = (await receive()).get("more_body", False)
        await send({"type": "http.response.body"})


class Guard:
    """Middleware that refuses a wrong Host, a missing token, another site's page and a body that is too large."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_ANSWER_HEADERS)
            await send(message)

        try:
            self._check(Headers(scope=scope))
            unread = [await _whole_body(receive)]
        except _RefusedError as refusal:
            return await refusal.answer(receive, send_with_headers)

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, send_with_headers)

    def _check(self, headers: Headers) -> None:
        if not self._access.knows_host(headers.get("host", "")):
            raise _RefusedError(400, "The Host header is not a name of this service. Add it with --allow-host.")
        if not self._access.admits(headers.get("authorization", "")):
            raise _RefusedError(
                401, "Send the token as `Authorization: Bearer TOKEN`.", {"WWW-Authenticate": 'Basic realm="ttp"'}
            )
        is_foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if is_foreign and headers.get("sec-fetch-dest") != "document":
            raise _RefusedError(403, "Another site's page may link to this service, but not call it.")
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > MAX_BODY_BYTES:
            raise _too_large(is_sending=True)


async def _whole_body(receive: Receive) -> Message:
    """A body sent in chunks declares no length, so it is counted as it comes."""
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            while (message := await receive())["type"] == "http.request":
                body += message.get("body", b"")
                if len(body) > MAX_BODY_BYTES:
                    raise _too_large(is_sending=message.get("more_body", False))
                if not message.get("more_body"):
                    return {"type": "http.request", "body": bytes(body)}
    except TimeoutError:
        detail = f"The body did not arrive within {_BODY_TIMEOUT_S} seconds."
        raise _RefusedError(408, detail, is_sending=False) from None
    raise _RefusedError(400, "The request broke off.", is_sending=False)


def _too_large(*, is_sending: bool) -> _RefusedError:
    detail = f"The body is over {MAX_BODY_BYTES:,} bytes. Send the rows in several uploads."
    return _RefusedError(413, detail, is_sending=is_sending)


def _as_ip(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    return host == "localhost" or ((address := _as_ip(host)) is not None and address.is_loopback)
