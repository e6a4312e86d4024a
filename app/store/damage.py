"""Notices a damaged SQLite file, and remembers it for all workers in a mark beside the file."""

import sqlite3
from collections import deque
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy.exc import DBAPIError, OperationalError

from . import files

# Up to this size, looking at every page costs a start-up no time that anyone would notice.
QUICKLY_READ_BYTES = 32 * 2**20
# The driver's words for a text that is no UTF-8. They go on to quote it.
_GARBLED = "Could not decode to UTF-8"
WAY_OUT = "Stop the server, and run `nidan restore --force` with your latest backup."


def is_damage(error: BaseException | None) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    garbled = isinstance(error, sqlite3.Error) and str(error).startswith(_GARBLED)
    return garbled or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def as_outage(error: BaseException, path: Path) -> DBAPIError:
    """Mark the file as damaged, and return the driver's error as one that gives a 503.

    The driver raises its most general class for damage, which would pass for a bug.
    """
    _set_mark(path)
    return OperationalError(None, None, error)


def find(path: Path) -> str | None:
    """Check every page and index, set or clear the mark, and describe the first damage."""
    try:
        # A new connection, because the others remember pages from before the damage.
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=30)) as fresh:
            found = fresh.execute("PRAGMA integrity_check(1)").fetchone()[0]
            # The integrity check misses garbled text, so read every row too.
            for (table,) in fresh.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
                deque(fresh.execute(f'SELECT * FROM "{table}"'), 0)  # noqa: S608
    except sqlite3.Error as error:
        if not is_damage(error):
            raise OperationalError(None, None, error) from None
        found = str(error).partition(" with text")[0]
    if found == "ok":
        _mark(path).unlink(missing_ok=True)
        return None
    _set_mark(path)
    return f"The database file {path} is damaged ({' '.join(found.split())}). {WAY_OUT}"


def find_quickly(path: Path) -> str | None:
    """Run `find`, except on a large file that nothing has cast doubt on."""
    worth_it = path.stat().st_size <= QUICKLY_READ_BYTES or _mark(path).exists()
    return find(path) if worth_it else None


def is_known(path: Path) -> bool:
    """Say whether the file is marked as damaged. It is checked again if it has changed since."""
    try:
        changed = path.stat().st_ctime_ns > _mark(path).stat().st_mtime_ns
    except FileNotFoundError:
        return False
    return not changed or find(path) is not None


def _mark(path: Path) -> Path:
    return path.with_name(f"{path.name}-damaged")


def _set_mark(path: Path) -> None:
    with suppress(OSError):  # A failing disk may take no new file.
        files.create(_mark(path))
        _mark(path).touch()
