"""Statements of the hot paths, compiled once and run on the driver's own cursor.

SQLAlchemy spends ten times as long on a small query as the database does. What is left out here:
values come back as the driver has them (SQLite's booleans are 0 and 1), no ORM object is loaded or
refreshed, and changes to ORM objects are not flushed first.
"""

from typing import Any

from sqlalchemy import Delete, Insert, Select, Update, bindparam, insert
from sqlalchemy.engine import Dialect
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import PoolProxiedConnection

from . import damage
from .database import db, require_writing
from .models import Base


class Prepared:
    def __init__(self, statement: Select[*tuple[Any, ...]] | Insert | Update | Delete) -> None:
        """Take a statement in which what varies is a `bindparam`, later passed by its name."""
        self._statement = statement
        self._compiled: dict[str, tuple[str, dict[str, Any]]] = {}

    @classmethod
    def insert(cls, model: type[Base], *columns: str) -> "Prepared":
        return cls(insert(model).inline().values({name: bindparam(name) for name in columns}))

    def rows(self, **values: object) -> list[Any]:
        """Run on the request's own connection, and so inside its transaction if it has one."""
        if not isinstance(self._statement, Select):
            require_writing()
        connection = db.session().connection()
        try:
            return self.rows_on(connection.connection, connection.dialect, values)
        except DBAPIError as error:
            if error.connection_invalidated:
                connection.invalidate()
            raise

    def scalar(self, **values: object) -> Any:
        rows = self.rows(**values)
        return rows[0][0] if rows else None

    def rows_on(
        self, connection: PoolProxiedConnection, dialect: Dialect, values: dict[str, object]
    ) -> list[Any]:
        """Run on a raw connection, and raise the driver's errors as SQLAlchemy would."""
        sql, constants = self._compiled.get(dialect.name) or self._compile(dialect)
        cursor = None
        try:
            cursor = connection.cursor()
            cursor.execute(sql, constants | values)
            return list(cursor.fetchall()) if cursor.description else []
        except dialect.loaded_dbapi.Error as error:
            if damage.is_damage(error):
                raise damage.as_outage(error, connection.info["path"]) from None
            lost = dialect.is_disconnect(error, connection, cursor)
            raise DBAPIError.instance(
                sql, None, error, dialect.loaded_dbapi.Error, connection_invalidated=lost
            ) from None

    def _compile(self, dialect: Dialect) -> tuple[str, dict[str, Any]]:
        by_name = type(dialect)(paramstyle="named") if dialect.name == "sqlite" else dialect  # type: ignore[call-arg]
        compiled = self._statement.compile(dialect=by_name)
        constants = {
            name: bind.value for bind, name in compiled.bind_names.items() if not bind.required
        }
        self._compiled[dialect.name] = str(compiled), constants
        return self._compiled[dialect.name]
