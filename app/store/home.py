"""Opens the home: creates what is missing, migrates the database and loads the keys."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flask import current_app
from sqlalchemy.exc import DBAPIError

from ..primitives import clock
from ..primitives.refusals import Fault
from ..settings import settings
from . import files, heartbeat, key_files, needs, schema
from .database import db, is_sqlite, release_connection
from .keyring import keyring


def open_home(*, with_keys: bool = True, alone: bool = False, beside_older: bool = True) -> None:
    """Create or migrate the home, and load its keys. Several processes may do so at once.

    `alone` refuses a home that is in use. So does a migration, unless `beside_older`, since the
    logins of an older server would then fail.
    """
    with faults_named():
        needs.require_suitable()
        files.make_private_folder(settings().home)
        with files.locked(settings().home):
            enter(alone=alone)
            if is_sqlite():
                _require_sqlite_file()
            if not (alone or beside_older):
                _refuse_to_migrate_under_a_server()
            schema.migrate()
            if with_keys:
                keyring().open()
        release_connection()


def open_as_it_is() -> None:
    """Open a home for reading, with whichever schema it has."""
    with faults_named():
        enter(alone=False)
        if is_sqlite():
            _require_sqlite_file()
        if schema.known_revision():
            keyring().open()


def _refuse_to_migrate_under_a_server() -> None:
    if (revision := schema.known_revision()) in (None, schema.HEAD):
        return
    if place := _take_for_itself():
        raise Fault(
            f"An older Nidan is running on {place}, with schema {revision}. This command needs "
            f"{schema.HEAD}, and has changed nothing. Stop the server on every node, start this "
            "release, and run the command again. `nidan backup` works meanwhile."
        )
    fcntl.flock(current_app.extensions["in use"], fcntl.LOCK_SH)


def _take_for_itself() -> str | None:
    """Lock the home for this process alone, or else say what another one is running on."""
    try:
        fcntl.flock(current_app.extensions["in use"], fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return str(settings().home)
    return "this database" if not is_sqlite() and heartbeat.is_alive() else None


def opened_at() -> float:
    """Return when this process began to use the home."""
    return float(current_app.extensions["opened at"])


def _require_sqlite_file() -> None:
    """Create a new site's database file, unless the home has keys, and so has lost its database."""
    path, keys = sqlite_path(), settings().keys_folder
    if path.exists() and path.stat().st_size:
        return
    if key_files.present(keys):
        raise Fault(
            f"The home has keys, but {path} is missing or empty. Set DATABASE_URL if the database "
            f"is elsewhere, or restore a backup. To start a new site, move {keys} away."
        )
    files.create(path)  # SQLite gives its side files the same mode and owner.


def enter(*, alone: bool) -> None:
    """Mark the home as in use until `close_home`, or the end of the process."""
    needs.require_suitable()
    home = settings().home
    files.make_private_folder(home)
    # A checkout's instance/ comes from git, readable by everyone.
    if home.stat().st_uid == os.getuid() and home.stat().st_mode & 0o077:
        home.chmod(0o700)
    files.create(home / ".in-use")
    mark = current_app.extensions["in use"] = os.open(home / ".in-use", os.O_RDONLY)
    current_app.extensions["opened at"] = clock.now()
    if not alone:
        fcntl.flock(mark, fcntl.LOCK_SH)
    elif place := _take_for_itself():
        raise Fault(f"Nidan is running on {place}. Stop the server on every node first.")


def close_home() -> None:
    db.session.close()
    db.engine.dispose()
    if (mark := current_app.extensions.pop("in use", None)) is not None:
        os.close(mark)


def sqlite_path() -> Path:
    return Path(str(db.engine.url.database))


@contextmanager
def faults_named() -> Iterator[None]:
    """Turn trouble with the disk or the database into a message for the operator."""
    try:
        yield
    except DBAPIError as error:
        where = db.engine.url.set(query={}).render_as_string(hide_password=True)
        cause = str(error.orig).partition("\nLINE ")[0].strip()
        raise Fault(
            f"The database {where} cannot be used: {cause}\n{needs.way_out(error.orig)}"
        ) from None
    except OSError as error:
        raise Fault(f"{error.filename or settings().home}: {error.strerror or error}") from None
