"""Writes a backup of one moment, while the server runs."""

import base64
import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from sqlalchemy import Table, select

from ..admin.authority import Operator
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock
from ..primitives.progress import Progress
from ..primitives.refusals import Fault
from ..settings import settings
from ..store import bulk, key_files, logo, replacement, schema
from ..store.database import DATABASE_FAULTS, db, transaction
from ..store.models import Base, ClientSession, Key
from . import archive, encryption

# Logins, blocks and unfinished work, which a restore must not bring back. Every other
# table is saved, so a new one cannot be forgotten.
TRANSIENT = {
    "sessions",
    "pending_logins",
    "sent_forms",
    "passes",
    "device_requests",
    "spent_challenges",
    "trusted_browsers",
    "throttles",
    "uploads",
    "bulk_actions",
    "bulk_targets",
    "ldap_tries",
    "ldap_stops",
    "reset_requests",
    "grants",
    "grant_tokens",
}

log = logging.getLogger("nidan")


def create(
    operator: Operator, path: Path, progress: Progress, recipients: Sequence[str] = ()
) -> archive.Header:
    """Write the archive, encrypted if there are `recipients`, which are public keys."""
    site, public_keys = settings(), list(map(encryption.parse_recipient, recipients))
    _refuse_unsuitable(path, encrypting=bool(recipients))
    if not replacement.holds_data():
        raise Fault(f"{site.home} has no users or apps. Is NIDAN_HOME right? Nothing was saved.")
    config, picture = site.home / "config.py", logo.find()
    with db.engine.connect() as connection, bulk.snapshot(connection):
        revision = str(schema.revision_of(connection))
        tables = [table for table in schema.tables_of(revision) if table.name not in TRANSIENT]
        header = archive.Header(
            created_at=clock.now(),
            schema=revision,
            keys={
                name: key_files.read(site.keys_folder, name).hex()
                for name in connection.scalars(select(Key.fingerprint))
            },
            config=_in_base64(config) if config.exists() else None,
            files={picture.name: _in_base64(picture)} if picture else {},
            tables={
                table.name: {
                    "columns": table.columns.keys(),
                    "rows": bulk.count(connection, table),
                    "sealed": _sealed_columns(table),
                }
                for table in tables
            },
        )
        try:
            with archive.writing(path, header, public_keys) as put:
                done = 0
                for table in tables:
                    for rows in bulk.batches(lambda: connection, table):
                        put(table.name, _without_sessions(table, rows))
                        progress(done := done + len(rows), header.rows)
        except OSError as error:
            raise Fault(f"Cannot write {path}: {error.strerror}. Nothing was replaced.") from None
    try:
        with transaction():
            record(Event.BACKUP_CREATED, operator.actor)
    except DATABASE_FAULTS as fault:  # The backup is whole, and on such a day it matters most.
        cause = getattr(fault, "orig", fault)
        log.warning("The audit log and the metrics will not know of this backup: %s", cause)
    return header


def _sealed_columns(table: Table) -> dict[str, str]:
    known = bulk.sealed_columns(Base.metadata.tables[table.name])
    return {column: owner for column, owner in known.items() if column in table.columns}


def _without_sessions(table: Table, rows: bulk.Batch) -> bulk.Batch:
    """Empty `session_id` in `ClientSession` rows, so that a restore tells apps of the logout."""
    if table.name != ClientSession.__tablename__:
        return rows
    place = table.columns.keys().index("session_id")
    return [(*row[:place], None, *row[place + 1 :]) for row in rows]


def _in_base64(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()


def _refuse_unsuitable(path: Path, *, encrypting: bool) -> None:
    """Refuse to replace anything but an older backup, or an encrypted one with a plain one."""
    if path == archive.STREAM:
        if sys.stdout.isatty():
            raise Fault("Standard output is a terminal. Redirect it, or name a file.")
    elif path.is_file() and encryption.may_be_backup(path):
        if not encrypting:
            raise Fault(
                f"{path} exists, and is encrypted. Add --recipient, or choose another name."
            )
    elif path.exists() and not (path.is_file() and archive.is_replaceable(path)):
        raise Fault(f"{path} exists, and is not a Nidan backup. Choose another name.")
