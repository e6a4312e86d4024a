"""Brings the database to this release's schema."""

from pathlib import Path

from sqlalchemy import Connection, MetaData, Table, create_engine, inspect

from ..primitives import clock, identity
from ..primitives.refusals import Fault
from .database import db, is_sqlite, transaction
from .models import Base

MIGRATIONS = Path(__file__).parent / "migrations"

# Files are named `<revision>_<what>.py`. Knowing them by name keeps Alembic out of the workers.
REVISIONS = sorted(path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/[0-9]*.py"))
HEAD = REVISIONS[-1]


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def known_revision() -> str | None:
    """Return the database's schema, or None if it has no tables yet. Refuse a newer one."""
    revision = revision_of(db.session.connection())
    if revision is not None and revision not in REVISIONS:
        raise Fault(
            f"The database has schema {revision}, from a newer Nidan than this one ({HEAD}). "
            "Upgrade Nidan, or restore a backup."
        )
    return revision


def tables_of(revision: str) -> list[Table]:
    """Return the tables that a database with this schema must have, whatever it has."""
    if revision == HEAD:
        return Base.metadata.sorted_tables
    scratch, found = create_engine("sqlite://"), MetaData()
    with scratch.begin() as connection:
        upgrade(connection, revision)
        found.reflect(connection, only=lambda name, _found: name in Base.metadata.tables)
    scratch.dispose()
    return found.sorted_tables


def migrate() -> None:
    if is_sqlite():
        db.session.connection().exec_driver_sql("PRAGMA journal_mode = WAL")
    if known_revision() != HEAD:
        with transaction("schema"):
            upgrade(db.session.connection())


def upgrade(connection: Connection, revision: str = HEAD) -> None:
    from alembic import command
    from alembic.config import Config

    # Alembic loads a migration by its path, so it cannot import from this package.
    config = Config(attributes={"connection": connection, "identity": identity, "now": clock.now()})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
