"""Runs a WSGI application under an ASGI server, with every byte of every header kept.

Granian's own WSGI interface empties a header that has a byte over 0x7F, such as a Cookie header
with another app's Japanese in it. This bridge also reads a small body before it takes a thread,
and drops the headers that WSGI would confuse with others.
"""

import asyncio
import io
import sys
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import nullcontext
from functools import lru_cache, partial
from typing import Any, TypeVar
from urllib.parse import unquote_to_bytes
from wsgiref.types import WSGIApplication, WSGIEnvironment

from ..primitives import clock
from .protection import ARRIVED_AT, LARGEST_BODY
from .threads import Threads
from .waiting import WaitingRoom

Scope = dict[str, Any]
Message = dict[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
AsgiApplication = Callable[[Scope, Receive, Send], Awaitable[None]]
Headers = list[tuple[str, str]]
T = TypeVar("T")

# A longer answer is sent in pieces, as the client takes them.
LARGEST_PIECE = 64 * 1024
# How long an upload or a download may stall.
SILENCE_SECONDS = 60


def to_asgi(app: WSGIApplication, threads: int, room: WaitingRoom | None = None) -> AsgiApplication:
    pool, waiting = Threads(threads), room or WaitingRoom()
    turns = asyncio.Semaphore(threads)

    async def bridged(scope: Scope, receive: Receive, send: Send) -> None:
        loop, environ = asyncio.get_running_loop(), _environ(scope)
        body, reply = _Body(loop, receive), _Reply(loop, receive, send)
        try:
            await body.read_ahead(scope, environ, waiting)
        except TimeoutError:
            await say(scope, send, "408 Request Timeout", "The request's body came too slowly.")
            return
        except ConnectionError:
            # The server reports a malformed chunk the same way, and that client is still there.
            await say(
                scope, send, "400 Bad Request", "The request's body is malformed or incomplete."
            )
            return
        environ[ARRIVED_AT] = clock.now()
        environ["wsgi.input"] = io.BufferedReader(body)
        size = min(int(environ.get("CONTENT_LENGTH", 0)), LARGEST_BODY)
        try:
            async with waiting.place(size + _head_size(scope)) if turns.locked() else nullcontext():
                await turns.acquire()
        except TimeoutError:
            await say(scope, send, "503 Service Unavailable", "The server is busy. Try again.")
            return
        try:
            await pool.run(partial(reply.take_from, app, environ))
        finally:
            turns.release()
        await reply.flush(more=False)

    return bridged


def headers_and_client(scope: Scope) -> WSGIEnvironment:
    """Return the part of a WSGI environment that says who asks, and with which headers."""
    environ = {"REMOTE_ADDR": scope["client"][0]}
    for name, value in scope["headers"]:
        if not (key := _key_of(name)):
            continue
        if key in environ:
            environ[key] += ("; " if key == "HTTP_COOKIE" else ",") + value.decode("latin-1")
        else:
            environ[key] = value.decode("latin-1")
    return environ


@lru_cache(maxsize=128)
def _key_of(name: bytes) -> str | None:
    """Return WSGI's key for a header, or None if its name has an underscore.

    A client's X_Forwarded_For would otherwise pass for the proxy's X-Forwarded-For.
    """
    if b"_" in name:
        return None
    key = name.decode("latin-1").upper().replace("-", "_")
    return key if key in ("CONTENT_TYPE", "CONTENT_LENGTH") else f"HTTP_{key}"


def _environ(scope: Scope) -> WSGIEnvironment:
    return headers_and_client(scope) | {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote_to_bytes(scope["raw_path"]).decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_NAME": scope["server"][0],
        "SERVER_PORT": str(scope["server"][1]),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": scope["scheme"],
        "wsgi.errors": sys.stderr,
        "wsgi.input_terminated": True,
        "wsgi.multithread": True,
        "wsgi.multiprocess": True,
        "wsgi.run_once": False,
    }


def start_message(status: str, headers: Headers) -> Message:
    encoded = [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers]
    return {"type": "http.response.start", "status": int(status[:3]), "headers": encoded}


def body_message(body: bytes, more: bool = False) -> Message:
    return {"type": "http.response.body", "body": body, "more_body": more}


async def answer(scope: Scope, send: Send, status: str, headers: Headers, body: bytes) -> None:
    await send(start_message(status, headers))
    await send(body_message(b"" if scope["method"] == "HEAD" else body))


async def say(scope: Scope, send: Send, status: str, text: str) -> None:
    headers = [("Content-Type", "text/plain"), ("Cache-Control", "no-store")]
    await answer(scope, send, status, headers, f"{text}\n".encode())


def _head_size(scope: Scope) -> int:
    """The head is held three times: by the server, in the scope and in the environment."""
    headers = sum(len(name) + len(value) for name, value in scope["headers"])
    return 3 * (headers + len(scope["raw_path"] + scope["query_string"]))


def _wait_for(work: Coroutine[Any, Any, T], loop: asyncio.AbstractEventLoop) -> T:
    """Have the loop send or receive for this thread, which a silent client must not hold."""
    return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, SILENCE_SECONDS), loop).result()


class _Body(io.RawIOBase):
    """A request's body, as the application's thread reads it."""

    def __init__(self, loop: asyncio.AbstractEventLoop, receive: Receive) -> None:
        self._loop, self._receive = loop, receive
        self._held, self._more = bytearray(), True

    async def read_ahead(self, scope: Scope, environ: WSGIEnvironment, room: WaitingRoom) -> None:
        """Read a body of the usual size now, so that a slow sender holds no thread.

        A larger one stays unread until the application, which knows who may send it, asks for it.
        """
        if "CONTENT_LENGTH" in environ:
            # The server has checked that it is one number, but it may be repeated or padded.
            length = int(environ["CONTENT_LENGTH"].partition(",")[0][-20:])
            environ["CONTENT_LENGTH"] = str(length)
            if 0 < length <= LARGEST_BODY:
                await self._fetch_up_to(length, scope, room)
            self._more = length > LARGEST_BODY
        elif "HTTP_TRANSFER_ENCODING" in environ or scope["http_version"] == "2":
            await self._fetch_up_to(LARGEST_BODY + 1, scope, room)
        else:
            self._more = False

    async def _fetch_up_to(self, length: int, scope: Scope, room: WaitingRoom) -> None:
        async with room.place(length + _head_size(scope)):
            while self._more and len(self._held) < length:
                await self._fetch()

    async def _fetch(self) -> None:
        message = await self._receive()
        if message["type"] != "http.request":
            raise ConnectionError("The client left before its request was whole.")
        self._held += message["body"]
        self._more = message.get("more_body", False)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while self._more and not self._held:
            _wait_for(self._fetch(), self._loop)
        count = min(len(buffer), len(self._held))
        buffer[:count] = self._held[:count]
        del self._held[:count]
        return count


class _Reply:
    """An answer, as the application's thread writes it."""

    def __init__(self, loop: asyncio.AbstractEventLoop, receive: Receive, send: Send) -> None:
        self._loop, self._receive, self._send = loop, receive, send
        self._start: Message | None = None
        self._held = bytearray()
        self._leaving: asyncio.Task[None] | None = None

    def take_from(self, app: WSGIApplication, environ: WSGIEnvironment) -> None:
        """Run the application. All of it runs in one thread, where a stream keeps its context."""
        pieces = app(environ, self._start_response)
        try:
            for piece in pieces:
                self._write(piece)
                if self._leaving and self._leaving.done():
                    break
        finally:
            if hasattr(pieces, "close"):
                pieces.close()

    def _start_response(
        self, status: str, headers: Headers, _error: object = None
    ) -> Callable[[bytes], None]:
        self._start = start_message(status, headers)
        return self._write

    def _write(self, piece: bytes) -> None:
        self._held += piece
        if len(self._held) > LARGEST_PIECE:
            _wait_for(self.flush(more=True), self._loop)

    async def flush(self, more: bool) -> None:
        if self._start:
            await self._send(self._start)
            self._start = None
            if more:
                self._leaving = asyncio.create_task(self._until_client_leaves())
        await self._send(body_message(bytes(self._held), more))
        self._held.clear()

    async def _until_client_leaves(self) -> None:
        while (await self._receive())["type"] != "http.disconnect":
            pass
