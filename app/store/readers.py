"""Reads that need no Flask context and no ORM session. Each sees all that is committed."""

import threading
from contextlib import suppress
from typing import Any

from sqlalchemy import Engine, event
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import PoolProxiedConnection

from .prepared import Prepared

CANCEL_SECONDS = 1


class PooledReader:
    """Borrows a connection for each read, so that many threads can wait for a server at once."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def rows(self, statement: Prepared, values: dict[str, object]) -> list[Any]:
        connection = self._engine.raw_connection()
        try:
            return statement.rows_on(connection, self._engine.dialect, values)
        except DBAPIError as error:
            connection.invalidate(error)
            raise
        finally:
            connection.close()

    def disconnect(self) -> None:
        """Do nothing: the pool checks each connection as it is borrowed."""


class SoleReader:
    """Keeps one connection, which threads use in turn. That spares each read the pool's ping."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._turn = engine, threading.Lock()
        self._connection: PoolProxiedConnection | None = None
        event.listen(engine, "engine_disposed", self.disconnect)

    def rows(self, statement: Prepared, values: dict[str, object]) -> list[Any]:
        with self._turn:
            try:
                return self._read(statement, values)
            except DBAPIError as error:
                if not error.connection_invalidated:
                    raise
            # The server may have restarted since the last read.
            return self._read(statement, values)

    def _read(self, statement: Prepared, values: dict[str, object]) -> list[Any]:
        if self._connection is None:
            self._connection = self._connect()
        try:
            return statement.rows_on(self._connection, self._engine.dialect, values)
        except DBAPIError:
            self.disconnect()
            raise

    def _connect(self) -> PoolProxiedConnection:
        return self._engine.raw_connection()

    def interrupt(self) -> None:
        """Make the read that another thread is stuck in fail."""

    def disconnect(self, *_: object) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.invalidate()


class SqliteReader(SoleReader):
    """Reads SQLite on one connection. No read waits for a writer, so more would gain nothing."""


class ImpatientReader(SqliteReader):
    """Fails at once where SQLite would wait for a lock, so that an event loop can use it.

    Its connection never returns to the pool: `disconnect` closes it.
    """

    def _connect(self) -> PoolProxiedConnection:
        connection = super()._connect()
        connection.cursor().execute("PRAGMA busy_timeout = 0")
        return connection


class PostgresReader(SoleReader):
    def _read(self, statement: Prepared, values: dict[str, object]) -> list[Any]:
        self._set_spare(False)
        try:
            return super()._read(statement, values)
        finally:
            self._set_spare(True)

    def _set_spare(self, spare: bool) -> None:
        if connection := self._connection and self._connection.driver_connection:
            connection.set_spare(spare)

    def interrupt(self) -> None:
        """Ask the server to cancel the read, and hang up in case it does not hear that."""
        if connection := self._connection and self._connection.driver_connection:
            with suppress(OSError, self._engine.dialect.loaded_dbapi.Error):
                connection.cancel_safe(timeout=CANCEL_SECONDS)
            connection.hang_up()
