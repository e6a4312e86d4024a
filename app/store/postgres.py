"""Connections to PostgreSQL that wait only so long, are given back, and follow the primary.

libpq has no time-out for an answer, so a thread watches every connection and hangs up.
"""

import os
import socket
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from flask import g, has_request_context
from sqlalchemy import Engine, event, exc
from sqlalchemy.pool import ConnectionPoolEntry

# How long to wait for one answer: while a person waits, and in other work, such as a migration.
REQUEST_SECONDS = 5
WORK_SECONDS = 600
# An unused connection is closed after this long, since others may wait for it at a pooler.
SPARE_SECONDS = 2
_LOOK_EVERY_SECONDS = 0.25
_PREPARE_AFTER = 5
_ABOUT_THE_SERVER = "SELECT current_setting('transaction_read_only') = 'on', pg_backend_pid()"
# Otherwise a query that waits for a lock keeps its server process after a hang-up.
_NOTICE_HANG_UP = "SET client_connection_check_interval = 500"


class Connection(psycopg.Connection[Any]):
    # Moments of `time.monotonic`, or 0.
    gives_up_at = spare_since = 0.0
    is_new = True
    is_pooled = has_given_up = False

    @contextmanager
    def waiting(self, seconds: float = 0) -> Iterator[None]:
        seconds = seconds or (REQUEST_SECONDS if has_request_context() else WORK_SECONDS)
        self.gives_up_at = time.monotonic() + seconds
        try:
            yield
        except psycopg.OperationalError:
            if self.has_given_up:
                raise psycopg.OperationalError(f"It gave no answer in {seconds} seconds.") from None
            raise
        finally:
            self.gives_up_at = 0

    def commit(self) -> None:
        with self.waiting():
            super().commit()

    def rollback(self) -> None:
        with self.waiting():
            super().rollback()

    def set_spare(self, spare: bool) -> None:
        """Say whether the watch may close the connection. Whoever takes it next connects anew."""
        with _watch.lock:
            self.spare_since = time.monotonic() if spare else 0

    def hang_up(self) -> None:
        """Make the call that another thread is stuck in fail."""
        self.has_given_up = True
        with suppress(OSError, psycopg.Error), socket.socket(fileno=os.dup(self.fileno())) as line:
            line.shutdown(socket.SHUT_RDWR)


class _Cursor(psycopg.Cursor[Any]):
    connection: Connection

    def execute(self, *arguments: Any, **options: Any) -> Any:
        with self.connection.waiting():
            return super().execute(*arguments, **options)

    def executemany(self, *arguments: Any, **options: Any) -> None:
        with self.connection.waiting():
            super().executemany(*arguments, **options)

    @contextmanager
    def copy(self, *arguments: Any, **options: Any) -> Iterator[psycopg.Copy]:
        with self.connection.waiting(), super().copy(*arguments, **options) as copy:
            yield copy


class _Watch:
    def __init__(self) -> None:
        self.lock = threading.RLock()  # The garbage collector may give a connection back.
        self._connections: weakref.WeakSet[Connection] = weakref.WeakSet()
        self._is_running = False

    def add(self, connection: Connection) -> None:
        with self.lock:
            self._connections.add(connection)
            if not self._is_running:
                threading.Thread(target=self._run, name="connections", daemon=True).start()
                self._is_running = True

    def _run(self) -> None:
        while True:
            time.sleep(_LOOK_EVERY_SECONDS)
            self._look()

    def _look(self) -> None:
        with self.lock:
            now, connections = time.monotonic(), [c for c in self._connections if not c.closed]
            for connection in connections:
                if 0 < connection.gives_up_at < now:
                    connection.hang_up()
                elif 0 < connection.spare_since < now - SPARE_SECONDS:
                    connection.close()


_watch = _Watch()


def _watch_anew() -> None:
    global _watch
    _watch = _Watch()


os.register_at_fork(after_in_child=_watch_anew)


def install(engine: Engine) -> None:
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "checkout", _check_out)
    event.listen(engine, "checkin", _check_in)


def _connect(_dialect: object, _record: object, arguments: Any, options: Any) -> Connection:
    own = {"cursor_factory": _Cursor, "prepare_threshold": None, "autocommit": True}
    try:
        connection = Connection.connect(*arguments, **options | own)
    except psycopg.OperationalError as error:
        is_silent = isinstance(error, psycopg.errors.ConnectionTimeout)
        if is_silent or options.get("target_session_attrs") != "read-write":
            raise
        # With no primary, a read-only server still serves a backup and the checks.
        connection = Connection.connect(
            *arguments, **options | own | {"target_session_attrs": "any"}
        )
    _watch.add(connection)
    return connection


def _check_out(connection: Connection, _record: ConnectionPoolEntry, _proxy: object) -> None:
    """Replace a connection that is dead, or whose server has stopped being the primary."""
    connection.set_spare(False)
    was_new, connection.is_new = connection.is_new, False
    try:
        with connection.waiting(REQUEST_SECONDS), psycopg.Cursor(connection) as cursor:
            [(is_read_only, backend)] = cursor.execute(_ABOUT_THE_SERVER).fetchall()
    except psycopg.OperationalError:
        if was_new or connection.has_given_up:
            raise
        raise exc.DisconnectionError from None
    # A pooler makes up the number that it tells its client, and may change the server connection
    # under a prepared statement.
    connection.is_pooled = backend != connection.info.backend_pid
    connection.prepare_threshold = None if connection.is_pooled else _PREPARE_AFTER
    if was_new and not connection.is_pooled:
        with suppress(psycopg.DataError, psycopg.ProgrammingError):  # Before version 14.
            connection.execute(_NOTICE_HANG_UP)
    if is_read_only and not was_new:
        raise exc.DisconnectionError
    # Such a server may have missed a revocation, so no request is decided by it.
    if is_read_only and has_request_context() and "decides_nothing" not in g:
        raise psycopg.errors.ReadOnlySqlTransaction("The server is read-only.")


def _check_in(connection: Connection | None, _record: ConnectionPoolEntry) -> None:
    if connection is not None:
        connection.set_spare(True)
