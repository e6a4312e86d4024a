"""Puts a new database in the place of the present one, at one stroke."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    NullPool,
    SQLColumnExpression,
    create_engine,
    func,
    inspect,
    select,
)
from sqlalchemy.exc import DatabaseError

from . import bulk, files, home, schema
from .database import db, is_sqlite, transaction
from .models import App, AuditEvent, Base, Deed, FormerName, OidcClient, User


def holds_data() -> bool:
    """Say whether replacing the database could lose anything, as a damaged file might."""
    if is_sqlite() and not home.sqlite_path().exists():
        return False
    try:
        if schema.revision_of(db.session.connection()) not in schema.REVISIONS:
            return bool(inspect(db.session.connection()).get_table_names())  # Another program's.
        has_table = inspect(db.session.connection()).has_table  # The schema may be an older one.
        models = (model for model in (User, App, OidcClient) if has_table(model.__tablename__))
        return any(db.session.scalar(select(model.id).limit(1)) for model in models)
    except DatabaseError:
        if is_sqlite():
            return True
        raise


def new_database() -> AbstractContextManager[Connection]:
    """Open an empty database to fill. The present one stays as it is unless that succeeds."""
    return _new_file() if is_sqlite() else _new_tables()


@contextmanager
def _new_tables() -> Iterator[Connection]:
    with transaction("schema"):
        connection = db.session.connection()
        for name in (*Base.metadata.tables, "alembic_version"):
            connection.exec_driver_sql(f'DROP TABLE IF EXISTS "{name}" CASCADE')
        yield connection
        connection.exec_driver_sql("ANALYZE")


@contextmanager
def _new_file() -> Iterator[Connection]:
    """Build the new SQLite file beside the old one, which may be too damaged to open."""
    path = home.sqlite_path()
    draft = path.with_name(f".{path.name}-restoring")
    _remove(draft, "", "-journal")
    files.create(draft)
    try:
        url = URL.create("sqlite", database=str(draft))
        with create_engine(
            url, isolation_level="AUTOCOMMIT", poolclass=NullPool, hide_parameters=True
        ).connect() as connection:
            for statement in ("PRAGMA foreign_keys = ON", "PRAGMA cache_size = -65536", "BEGIN"):
                connection.exec_driver_sql(statement)
            yield connection
            connection.exec_driver_sql("COMMIT")
        _close_old(path)
        draft.replace(path)
        files.sync_folder(path.parent)
    finally:
        _remove(draft, "", "-journal")


def _close_old(path: Path) -> None:
    """Close the old file and remove its write-ahead log, which SQLite would replay on the new."""
    if path.exists():
        with suppress(DatabaseError):
            db.session.connection().exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
    db.session.close()
    db.engine.dispose()
    _remove(path, "-wal", "-shm")


def _remove(path: Path, *suffixes: str) -> None:
    for suffix in suffixes:
        path.with_name(path.name + suffix).unlink(missing_ok=True)


def continue_numbering(connection: Connection) -> None:
    for table in Base.metadata.sorted_tables:
        if "id" in table.columns:
            used: list[SQLColumnExpression[Any]] = [table.c.id]
            if table.name == User.__tablename__:  # These remember deleted users too.
                used += [AuditEvent.subject_id, Deed.subject_id, FormerName.user_id]
            highest = max(connection.scalar(select(func.max(column))) or 0 for column in used)
            bulk.continue_numbering(connection, table.name, highest)
