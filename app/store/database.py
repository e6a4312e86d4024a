"""Connections and transactions, alike on SQLite and PostgreSQL.

Reads run outside any transaction. Every write runs inside `transaction`, which takes its locks
before anything is read.
"""

import hashlib
import os
import re
import sqlite3
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from flask import Flask, current_app
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import Engine, event, exc, func, make_url, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.orm import ORMExecuteState
from sqlalchemy.orm.exc import ObjectDeletedError, StaleDataError
from sqlalchemy.pool import ConnectionPoolEntry, QueuePool

from ..primitives.refusals import Fault, WrongFactor
from ..settings import Settings, settings
from . import damage, write_lock
from .models.base import Base

db = SQLAlchemy(metadata=Base.metadata, session_options={"expire_on_commit": False})

# What is raised while the database is down, full, damaged or overloaded.
DATABASE_FAULTS = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

# What is raised on the use of a row that another request has just deleted.
ROW_GONE = (ObjectDeletedError, StaleDataError)

APPLICATION_NAME = "nidan"
# Set in the application's `extensions` until `writability` has seen a write succeed.
WRITE_FAILED = "write failed"
# The timeouts turn a database that has gone silent into an error, and so into a 503.
_UNLESS_IN_URL = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
# Servers of release 0.2.0 write no heartbeat, and are found by this name.
_ALWAYS = {"application_name": APPLICATION_NAME, "client_encoding": "UTF8"}
# A stricter default would take the snapshot before the locks, and so read what is out of date.
_BEGIN_POSTGRES = "BEGIN ISOLATION LEVEL READ COMMITTED"

_MOST_SPARE = 4

_engines: weakref.WeakSet[Engine] = weakref.WeakSet()


def connect(app: Flask, site: Settings) -> None:
    options: dict[str, Any] = {
        "isolation_level": "AUTOCOMMIT",
        "hide_parameters": True,
        "pool_use_lifo": True,
    }
    if site.uses_sqlite:
        # Writers wait for each other holding a connection; readers must still get one.
        options |= {"pool_size": 8, "max_overflow": -1}
        options["connect_args"] = {"timeout": write_lock.PATIENCE_SECONDS}
    elif find_spec("psycopg"):
        kept = min(site.database_connections, _MOST_SPARE)
        options |= {"pool_size": kept, "max_overflow": site.database_connections - kept}
        options |= {"connect_args": _postgres_options(site.database_url), "pool_timeout": 4}
    else:
        raise Fault("DATABASE_URL names PostgreSQL. Install Nidan with its `postgres` extra.")
    app.config.update(SQLALCHEMY_DATABASE_URI=site.database_url, SQLALCHEMY_ENGINE_OPTIONS=options)
    try:
        if not site.uses_sqlite:
            _refuse_unknown_options(site.database_url)
        db.init_app(app)
    except ImportError as error:
        raise Fault(
            f"The database's driver does not load: {error}\n"
            "For PostgreSQL, install Nidan with its `postgres` extra."
        ) from None
    except (exc.ArgumentError, ValueError):
        raise Fault("DATABASE_URL has options after its ? that do not fit. Check them.") from None
    with app.app_context():
        _engines.add(db.engine)
        if site.uses_sqlite:
            path = Path(str(db.engine.url.database))
            event.listen(db.engine, "connect", partial(_configure_sqlite, path))
            event.listen(db.engine, "handle_error", partial(_notice_damage, path))
        else:
            from . import postgres  # It needs the driver, which is an extra.

            postgres.install(db.engine)


def _postgres_options(url: str) -> dict[str, object]:
    given = make_url(url).normalized_query
    defaults: dict[str, object] = dict(_UNLESS_IN_URL)
    if "," in ",".join(given.get("host", ())):  # Of several servers, a standby is of no use.
        defaults["target_session_attrs"] = "read-write"
    return {name: value for name, value in defaults.items() if name not in given} | _ALWAYS


def _refuse_unknown_options(url: str) -> None:
    """Refuse options that libpq does not know. Its own error could quote part of a password."""
    from psycopg.pq import Conninfo

    given = make_url(url).query.keys()
    unknown = given - {option.keyword.decode() for option in Conninfo.get_defaults()}
    if unknown and any(re.search("password|secret", name) for name in given - unknown):
        raise Fault(
            "DATABASE_URL has an option that libpq does not know. In a password, write & as %26."
        )
    for name in sorted(unknown):
        raise Fault(f"DATABASE_URL has the option {name}, which libpq does not know. Remove it.")


def _notice_damage(path: Path, context: ExceptionContext) -> Exception | None:
    error = context.original_exception
    return damage.as_outage(error, path) if damage.is_damage(error) else None


def _configure_sqlite(
    path: Path, connection: sqlite3.Connection, record: ConnectionPoolEntry
) -> None:
    record.info["path"] = path  # For `prepared`, whose errors pass no listener.
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    # Otherwise a removed secret stays in the file's free pages.
    connection.execute("PRAGMA secure_delete = ON")


def _forget_inherited_connections() -> None:
    for engine in _engines:
        engine.dispose(close=False)


os.register_at_fork(after_in_child=_forget_inherited_connections)


@contextmanager
def transaction(*locks: str) -> Iterator[None]:
    """Run a block all or nothing, and alone among those that name one of the same locks.

    Rows that were loaded earlier are read again when next used. A nested call joins the outer
    transaction. Never hash a password or talk to the network in here.

    `WrongFactor` is the one exception that commits, because a failure must count though the
    action fails. So prove a factor before changing anything else.
    """
    session = db.session()
    if is_writing():
        _take(locks)
        yield
        return
    connection, queue = session.connection(), None
    try:
        if is_sqlite():  # It has one write lock, which stands in for all the named ones.
            queue = write_lock.take(connection)
        else:
            connection.exec_driver_sql(_BEGIN_POSTGRES)
        session.info.update(writing=True, wrote=False)
        _take(locks)
        session.expire_all()
        try:
            yield
        except WrongFactor:
            _commit(succeeds=False)
            raise
        _commit(succeeds=True)
    except BaseException as error:
        if _is_failed_write(error):
            current_app.extensions[WRITE_FAILED] = True
        session.rollback()
        raise
    finally:
        session.info["writing"] = False
        if queue:
            queue.release()


@contextmanager
def rehearsal() -> Iterator[None]:
    """Run a block as `transaction` does, and then undo it, to learn what its rules would do."""
    noted = set(db.session.info)
    with suppress(_Undone), transaction():
        yield
        db.session.flush()
        raise _Undone
    for key in db.session.info.keys() - noted:  # Such as a rule's word on what it has ended.
        del db.session.info[key]


class _Undone(Exception):
    pass


def _commit(*, succeeds: bool) -> None:
    db.session.flush()
    if db.session.info["wrote"] and (rider := db.session.info.pop("rider", None)):
        rider(succeeds)
    db.session.commit()


def with_next_write(rider: Callable[[bool], None] | None) -> None:
    """Run `rider` at the end of the next transaction that writes, told whether it succeeds."""
    db.session.info["rider"] = rider


def _is_failed_write(error: BaseException) -> bool:
    """Say whether the database could not store something, unlike one that is busy or away."""
    cause = getattr(error, "orig", None)
    sqlite_code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    return sqlite_code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY) or (
        getattr(cause, "sqlstate", None) in ("53100", "58030")
    )


def _take(locks: tuple[str, ...]) -> None:
    if not locks or is_sqlite():
        return
    for name in sorted(set(locks)):  # One order for everyone, so no deadlock.
        number = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)
        db.session.execute(select(func.pg_advisory_xact_lock(number)))


def is_sqlite() -> bool:
    return settings().uses_sqlite


def is_writing() -> bool:
    return bool(db.session().info.get("writing"))


def release_connection() -> None:
    """Give the connection back to the pool before slow work. Loaded rows stay usable."""
    if is_writing():
        raise RuntimeError("Slow work inside a transaction")
    db.session.commit()


def close_spare_connections() -> None:
    """Free the schema and the pages that SQLite keeps for each connection that is not in use."""
    if is_sqlite() and isinstance(pool := db.engine.pool, QueuePool):
        for connection in [pool.connect() for _ in range(pool.checkedin())]:
            connection.invalidate()


@event.listens_for(db.session, "before_flush")
def require_writing(*_: object) -> None:
    if not is_writing():
        raise RuntimeError("A write outside transaction()")
    db.session.info["wrote"] = True


@event.listens_for(db.session, "do_orm_execute")
def _refuse_stray_statement(state: ORMExecuteState) -> None:
    if not state.is_select and (state.is_insert or state.is_update or state.is_delete):
        require_writing()
