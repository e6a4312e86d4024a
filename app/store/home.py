"""Opens the home: creates what is missing, migrates the database and loads the keys."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from ..primitives.refusals import Fault
from ..settings import settings
from . import files, schema
from .database import db, is_sqlite, release_connection
from .keyring import keyring


def open_home(*, with_keys: bool = True) -> None:
    """Safe when several processes start at once."""
    home = settings().home
    with faults_named():
        files.make_private_folder(home)
        # A checkout's instance/ comes from git, readable by everyone.
        if home.stat().st_uid == os.getuid() and home.stat().st_mode & 0o077:
            home.chmod(0o700)
        with files.locked(home):
            if is_sqlite() and not (path := Path(str(db.engine.url.database))).exists():
                path.touch(mode=0o600)  # SQLite gives its side files the same mode.
            schema.migrate()
            if with_keys:
                keyring().open()
        release_connection()


@contextmanager
def faults_named() -> Iterator[None]:
    """Turn trouble with the disk or the database into a message for the operator."""
    try:
        yield
    except DBAPIError as error:
        where = db.engine.url.set(query={}).render_as_string(hide_password=True)
        raise Fault(f"The database {where} cannot be used: {error.orig}") from None
    except OSError as error:
        raise Fault(f"{error.filename or settings().home}: {error.strerror or error}") from None
