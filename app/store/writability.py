"""Finds out why the database cannot be written to. It waits for no lock while all is well."""

import os
from enum import Enum
from pathlib import Path

from flask import current_app
from sqlalchemy import exc, func, literal_column, select

from ..primitives import tokens
from ..settings import settings
from . import home, site_values
from .database import WRITE_FAILED, db, is_sqlite, transaction

POSTGRES_IS_READ_ONLY = func.current_setting(
    literal_column("'transaction_read_only'")
) == literal_column("'on'")
# A login writes less than this.
LEAST_FREE_BYTES = 128 * 1024
_TRIAL = "trial_write"


class Cause(Enum):
    """The words name no path and no host, so a stranger may read them."""

    DISK_FULL = "the database's disk is full"
    READ_ONLY = "the database is read-only"
    WRITE_ERROR = "writes to the database fail"


def read_only() -> exc.DBAPIError:
    """Return the error of a door that finds only a server which cannot be written to."""
    return exc.OperationalError(None, None, OSError("The server is read-only."))


def folder() -> Path:
    """Return the folder that this node writes to: SQLite's, or else the home."""
    return home.sqlite_path().parent if is_sqlite() else settings().home


def free_bytes() -> int:
    disk = os.statvfs(folder())
    return disk.f_frsize * (disk.f_bavail if os.geteuid() else disk.f_bfree)


def obstacle(*, by_trial: bool = False) -> Cause | None:
    """Return what stops writes. One is tried if that is asked for, or if the last one failed."""
    if not is_sqlite():
        if db.session.scalar(select(POSTGRES_IS_READ_ONLY)):
            return Cause.READ_ONLY
    elif not all(os.access(path, os.W_OK) for path in (folder(), home.sqlite_path())):
        return Cause.READ_ONLY
    elif os.statvfs(folder()).f_blocks and free_bytes() < LEAST_FREE_BYTES:
        return Cause.DISK_FULL
    return _trial() if by_trial or WRITE_FAILED in current_app.extensions else None


def _trial() -> Cause | None:
    current_app.extensions.pop(WRITE_FAILED, None)
    try:
        with transaction(_TRIAL):
            site_values.write(_TRIAL, tokens.new_token())
            site_values.remove(_TRIAL)
    except exc.DBAPIError as error:
        if WRITE_FAILED not in current_app.extensions:
            raise
        is_full = getattr(error.orig, "sqlstate", "") == "53100" or "is full" in str(error.orig)
        return Cause.DISK_FULL if is_full else Cause.WRITE_ERROR
    return None
