"""The ASGI application of `nidan serve`: the gate on the event loop, and Flask in threads."""

import asyncio
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from flask import Flask

from ..accounts.gate_check import Finding, GateCheck, Question
from ..http import bridge, waiting
from ..http.bridge import AsgiApplication, Receive, Scope, Send
from ..store.readers import ImpatientReader, PostgresReader, SqliteReader
from .keeper import Keeper
from .questions import AUTH_REQUEST, FORWARD_AUTH

# A read that takes this long is given up, and all who wait get 503.
PATIENCE_SECONDS = 5

_Batch = list[tuple[Question, asyncio.Future[Finding]]]


def as_asgi(
    app: Flask, keeper: Keeper, threads: int, most_waiting: int = waiting.MOST
) -> AsgiApplication:
    room = waiting.WaitingRoom(most_waiting)
    pages = bridge.to_asgi(app, threads, room)
    # Threads of their own, so that no probe waits behind logins, nor /healthz for the database.
    alive, ready = bridge.to_asgi(app, 2, room), bridge.to_asgi(app, 8, room)
    probes = {
        base + path: lane
        for base in ("", keeper.site.base_path)
        for path, lane in (("/healthz", alive), ("/readyz", ready), ("/metrics", ready))
    }
    engine, site = keeper.engine, keeper.site
    check = partial(GateCheck, engine, site, uses=keeper.uses)
    reader = (SqliteReader if site.uses_sqlite else PostgresReader)(engine)
    at_once = check(ImpatientReader(engine)) if site.uses_sqlite else None
    batches = _Batches(check(reader), reader.interrupt, at_once)
    # Whether the route is forward-auth. A proxy may or may not strip the path of BASE_URL.
    routes = {
        base + path: path == FORWARD_AUTH
        for base in ("", keeper.site.base_path)
        for path in (AUTH_REQUEST, FORWARD_AUTH)
    }

    async def dispatch(scope: Scope, receive: Receive, send: Send) -> None:
        forwarded = routes.get(scope["path"])
        if forwarded is None:
            await probes.get(scope["path"], pages)(scope, receive, send)
            return
        environ = bridge.headers_and_client(scope)
        try:
            address, question = keeper.question(environ, forwarded)
            finding = await batches.ask(question)
        except keeper.obstacles as obstacle:
            status, headers, body = keeper.refusal(environ, obstacle)
        else:
            status, headers, body = keeper.answer(environ, forwarded, address, finding)
            keeper.leave_trace(address.host, finding)
        await bridge.answer(scope, send, status, headers, body)

    return dispatch


class _Batches:
    """Has one thread read the database, so that the event loop never waits for it.

    The questions that arrive during one read share the next. None joins a read that has begun, so
    each sees all that was committed before it was asked. A read of SQLite costs less than the
    hand-over, so the loop first tries `at_once`, which fails where it would have to wait.
    """

    def __init__(
        self, check: GateCheck, interrupt: Callable[[], None], at_once: GateCheck | None
    ) -> None:
        self._check, self._interrupt, self._at_once = check, interrupt, at_once
        self._waiting: _Batch = []
        self._reading: _Batch = []
        self._since = 0.0
        self._watched = False
        self._orders: queue.SimpleQueue[_Batch] = queue.SimpleQueue()
        threading.Thread(target=self._read_forever, name="gate", daemon=True).start()

    def ask(self, question: Question) -> asyncio.Future[Finding]:
        loop = asyncio.get_running_loop()
        if not (self._waiting or self._reading):
            loop.call_soon(self._begin)  # After the other requests of this turn.
        future: asyncio.Future[Finding] = loop.create_future()
        self._waiting.append((question, future))
        return future

    def _begin(self) -> None:
        loop = asyncio.get_running_loop()
        self._reading, self._waiting, self._since = self._waiting, [], loop.time()
        if self._at_once:
            with suppress(Exception):  # The thread waits, or meets the same error and reports it.
                self._finish(self._at_once.ask_all([asked for asked, _ in self._reading]))
                return
        self._orders.put(self._reading)
        if not self._watched:
            self._watch()

    def _read_forever(self) -> None:
        while True:
            batch = self._orders.get()
            outcome: list[Finding] | Exception
            try:
                outcome = self._check.ask_all([question for question, _ in batch])
            except Exception as error:  # Each request raises it.
                outcome = error
            batch[0][1].get_loop().call_soon_threadsafe(self._finish, outcome)

    def _finish(self, outcome: list[Finding] | Exception) -> None:
        batch, self._reading = self._reading, []
        if isinstance(outcome, Exception):
            _fail(batch, outcome)
        else:
            for (_, future), finding in zip(batch, outcome, strict=True):
                if not future.done():
                    future.set_result(finding)
        if self._waiting:
            self._begin()

    def _watch(self) -> None:
        """Give up a read that takes too long. One look a second costs less than a timer each."""
        loop = asyncio.get_running_loop()
        self._watched = bool(self._reading)
        if not self._watched:
            return
        if loop.time() - self._since >= PATIENCE_SECONDS:
            _fail(self._reading + self._waiting, TimeoutError("It does not answer."))
            self._waiting, self._since = [], loop.time()
            threading.Thread(target=self._interrupt, daemon=True).start()
        loop.call_later(1, self._watch)


def _fail(batch: _Batch, error: Exception) -> None:
    for _, future in batch:
        if not future.done():
            future.set_exception(error)
