"""What Nidan needs of its database. Each `Fault` names the cause and the way out."""

import sqlite3
from contextlib import closing

from sqlalchemy import delete, false, select, text

from ..primitives.refusals import Fault
from . import damage
from .database import db, is_sqlite, transaction
from .models import Base

# The first with RETURNING, and with DROP COLUMN for the migrations.
OLDEST_SQLITE = (3, 35)

# By PostgreSQL's SQLSTATE.
_WAYS_OUT = {
    "25006": "It is read-only: name the primary server in DATABASE_URL.",
    "3F000": "Make the user in DATABASE_URL the owner of a schema on its search_path.",
    "42501": "Make the user in DATABASE_URL the owner of the database, its schema and its tables.",
    "42P01": "Restore a backup.",
    "42P07": "It holds another program's tables: give Nidan a database of its own.",
    "42703": "Restore a backup.",
}


def require_suitable() -> None:
    """Refuse a database that would fail later, before anything is written to it."""
    if is_sqlite():
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            found, needed = (
                ".".join(map(str, version))
                for version in (sqlite3.sqlite_version_info, OLDEST_SQLITE)
            )
            raise Fault(
                f"This Python has SQLite {found}, and Nidan needs {needed} or newer. Use a Python "
                "with a newer SQLite or the container image, or set DATABASE_URL to PostgreSQL."
            )
        try:
            with closing(sqlite3.connect(":memory:")) as probe:
                probe.execute("SELECT json_array()")
        except sqlite3.OperationalError:
            raise Fault(
                "This Python's SQLite was built without its JSON functions, which the gate needs. "
                "Use another Python or the container image, or set DATABASE_URL to PostgreSQL."
            ) from None
    elif (encoding := db.session.scalar(text("SHOW server_encoding"))) != "UTF8":
        raise Fault(
            f"The PostgreSQL database has the encoding {encoding}, and Nidan needs UTF8 to hold "
            "every name. Make one with `createdb --encoding UTF8 --template template0`, move any "
            "data there with `pg_dump --encoding UTF8`, and name it in DATABASE_URL."
        )


def try_every_table() -> None:
    """Try a read and a delete of no rows on each table, so a missing column or right raises."""
    for table in Base.metadata.sorted_tables:
        db.session.execute(select(table).limit(0))
        if not is_sqlite():  # SQLite has no rights, and a delete would wait for its lock.
            with transaction():
                db.session.execute(delete(table).where(false()))


def way_out(error: BaseException | None) -> str:
    """Say what an operator can do about the driver's error."""
    if damage.is_damage(error):
        return f"The file is damaged. {damage.WAY_OUT}"
    if is_sqlite():
        return "Check the owner and the modes of the file and its folder, and the disk's free room."
    usual = "Check DATABASE_URL, and that PostgreSQL runs and admits this user from this machine."
    return _WAYS_OUT.get(getattr(error, "sqlstate", ""), usual)
