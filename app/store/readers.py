"""Reads that need no Flask context and no ORM session. Each sees all that is committed."""

import threading
from typing import Any

from sqlalchemy import Engine, event
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import PoolProxiedConnection

from .prepared import Prepared


class PooledReader:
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


class SqliteReader:
    """One connection, used in turn. With a write-ahead log, no read waits for a writer.

    Python's sqlite3 gives up the GIL at every column, so threads that read at once spend their
    time swapping places.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._turn = engine, threading.Lock()
        self._connection: PoolProxiedConnection | None = None
        event.listen(engine, "engine_disposed", self._disconnect)

    def rows(self, statement: Prepared, values: dict[str, object]) -> list[Any]:
        with self._turn:
            if self._connection is None:
                self._connection = self._engine.raw_connection()
            try:
                return statement.rows_on(self._connection, self._engine.dialect, values)
            except DBAPIError:
                self._disconnect()
                raise

    def _disconnect(self, *_: object) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.invalidate()
