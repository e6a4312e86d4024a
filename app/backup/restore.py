"""Proves an archive whole, and fills a home from it: all or nothing."""

import base64
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from sqlalchemy import Connection, delete, func, select

from ..admin.authority import Operator
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock
from ..primitives.progress import Progress
from ..primitives.refusals import Fault
from ..settings import loading, settings
from ..store import bulk, files, home, key_files, keyring, logo, replacement, schema
from ..store.database import transaction
from ..store.models import AccessToken, EmailChange, Link
from . import archive, encryption
from .archive import Header

Batches = Iterator[tuple[str, bulk.Batch]]


def check(path: Path, progress: Progress, identity_files: Sequence[Path] = ()) -> Header:
    """Prove that the archive is whole and its secrets decrypt, with no home and no database."""
    unreadable: list[str] = []
    with _opened(path, identity_files) as (header, batches):
        for _batch in _proven(header, batches, progress, unreadable):
            pass
    if unreadable:
        raise Fault(f"{_about(unreadable)} The rest is whole, and can be restored.")
    return header


def restore(
    operator: Operator,
    path: Path,
    progress: Progress,
    *,
    force: bool,
    identity_files: Sequence[Path] = (),
    revoke_tokens: bool = False,
) -> tuple[Header, list[str]]:
    """Fill the home from the archive. Return its header, and notes for the operator."""
    with _opened(path, identity_files) as (header, batches), ExitStack() as undo:
        home.enter(alone=True)
        if not force and replacement.holds_data():
            raise Fault(
                f"{settings().home} already has a database with data. Add --force to replace it."
            )
        # The database comes last: until it is in place, the files that it needs can be taken back.
        _add_keys(header, undo)
        notes = _add_config(header, undo)
        _add_logo(header, undo)
        unreadable: list[str] = []
        with replacement.new_database() as connection:
            _fill(connection, header, _proven(header, batches, progress, unreadable))
            notes += _end_bearer_secrets(connection, revoke_tokens)
        undo.pop_all()
    if unreadable:
        notes.append(_about(unreadable))
    with transaction():
        record(Event.BACKUP_RESTORED, operator.actor, detail=clock.as_iso(header.created_at))
    return header, notes


def _opened(
    path: Path, identity_files: Sequence[Path]
) -> AbstractContextManager[tuple[Header, Batches]]:
    keys = [key for file in identity_files for key in encryption.read_identities(file)]
    return archive.reading(path, keys)


def _about(unreadable: list[str]) -> str:
    return (
        f"{unreadable[0]} Secrets that were damaged before the backup: {len(unreadable)}. "
        "A user whose app's secret is among them logs in with their recovery key."
    )


def _proven(header: Header, batches: Batches, progress: Progress, unreadable: list[str]) -> Batches:
    """Pass the batches on, noting in `unreadable` each secret that the archive's keys do not open.

    One that does not decrypt stays as it was on the site, and must not cost everyone their data.
    """
    ciphers = {name: AESGCM(bytes.fromhex(key)) for name, key in header.keys.items()}
    done = 0
    for name, rows in batches:
        columns = header.tables[name]["columns"]
        for column, owner in header.tables[name]["sealed"].items():
            value_at, owner_at = columns.index(column), columns.index(owner)
            for row in rows:
                if row[value_at] is not None:
                    bound = keyring.binding(name, column, row[owner_at])
                    try:
                        keyring.decrypt(ciphers.__getitem__, bound, row[value_at])
                    except keyring.Unreadable as fault:
                        unreadable.append(str(fault))
        yield name, rows
        progress(done := done + len(rows), header.rows)


def _fill(connection: Connection, header: Header, batches: Batches) -> None:
    # Load the rows into the backup's own schema, then migrate them to today's.
    schema.upgrade(connection, header.schema)
    for name, rows in batches:
        bulk.insert(connection, name, header.tables[name]["columns"], rows)
    schema.upgrade(connection)
    replacement.continue_numbering(connection)


def _end_bearer_secrets(connection: Connection, revoke_tokens: bool) -> Iterator[str]:
    """End what may have been spent or revoked since the backup, and say what that means."""
    links, tokens = (
        connection.scalar(select(func.count()).where(model.expires_at > clock.now()))
        for model in (Link, AccessToken)
    )
    for model in (Link, EmailChange, *([AccessToken] if revoke_tokens else [])):
        connection.execute(delete(model))
    if links:
        yield f"Links to choose a password, which no longer work: {links}. Send new invitations."
    if revoke_tokens:
        yield f"Access tokens revoked: {tokens}."
    elif tokens:
        yield (
            f"Access tokens that came back: {tokens}. Any that was revoked after the backup works "
            "again. To revoke them all, restore again with --force --revoke-tokens."
        )


def _add_keys(header: Header, undo: ExitStack) -> None:
    """Write the archive's key files. Each is named by its fingerprint, so it replaces no other."""
    folder = settings().keys_folder
    for fingerprint, key in header.keys.items():
        if not (path := key_files.path_of(folder, fingerprint)).exists():
            undo.callback(path.unlink, missing_ok=True)
        key_files.write(folder, bytes.fromhex(key))


def _add_config(header: Header, undo: ExitStack) -> list[str]:
    """Write the archive's config.py, beside the home's if that differs. Return notes on it."""
    if header.config is None:
        return []
    site, saved, notes = settings(), base64.b64decode(header.config), []
    path = site.home / "config.py"
    if path.exists():
        if path.read_bytes() == saved:
            return []
        path = path.with_name(f"config-of-{clock.as_datetime(header.created_at):%Y%m%d-%H%M%S}.py")
        notes.append(f"The home's config.py is kept. The backup's is beside it, as {path.name}.")
    elif b"DATABASE_URL" in (source := loading.as_python_source(saved)):
        # Otherwise the restored home would go back to the database that the backup came from.
        url = (
            None
            if site.database_url == loading.default_database_url(site.home)
            else site.database_url
        )
        saved = (
            source + f"\n# The database that was restored into.\nDATABASE_URL = {url!a}\n".encode()
        )
        notes.append("DATABASE_URL in config.py now names the database that was restored into.")
    if not path.exists():
        _add_file(path, saved, undo)
    return notes


def _add_logo(header: Header, undo: ExitStack) -> None:
    """Write the archive's logo, unless the home has one already."""
    for name in logo.TYPES:
        if name in header.files and logo.find() is None:
            _add_file(settings().home / name, base64.b64decode(header.files[name]), undo)


def _add_file(path: Path, content: bytes, undo: ExitStack) -> None:
    undo.callback(path.unlink, missing_ok=True)
    with files.replacing(path) as file:
        file.write(content)
