"""Replacing a key: by rotation, or by force when the encryption key is lost."""

from typing import Any

from sqlalchemy import Column, ColumnElement, bindparam, delete, or_, select, update
from sqlalchemy.orm import InstrumentedAttribute

from ..admin.authority import Operator
from ..notices.audit import announce, record
from ..notices.events import Event
from ..primitives import tokens
from ..primitives.progress import Progress
from ..primitives.refusals import Fault
from ..sso import signing
from ..store import bulk, key_files
from ..store.database import db, transaction
from ..store.keyring import Unreadable, current_fingerprint, keyring, needed_fingerprints
from ..store.models import (
    Enrollment,
    Grant,
    Key,
    Mail,
    Pass,
    PendingLogin,
    ResetRequest,
    SentForm,
    Session,
    SigningKey,
    TrustedBrowser,
    User,
)
from ..store.paging import Listing

LOCK = "keys"


def rotate(operator: Operator, progress: Progress, to: str | None = None) -> str:
    """Move every secret to a new key, or finish an interrupted move, and return its fingerprint.

    Every value names its key, and both keys are in force until the last value has moved. So the
    server can go on, and there is no moment at which stopping loses anything.
    """
    ring = keyring()
    with transaction(LOCK):
        needed = needed_fingerprints()
        if to and to not in key_files.present(ring.folder):
            raise Fault(f"There is no key {to} in {ring.folder}. `nidan keys add` makes one.")
        if to not in needed and (to or len(needed) == 1):
            db.session.execute(update(Key).values(current=False))
            ring.register(to or key_files.create(ring.folder), ring.site_secret)
    current = current_fingerprint()
    _reseal_all(current, progress)
    with transaction(LOCK):
        if current_fingerprint() != current:
            raise Fault("Another rotation has begun. Let that one finish.")
        old = db.session.scalars(delete(Key).where(~Key.current).returning(Key.fingerprint)).all()
        record(Event.KEYS_ROTATED, operator.actor, detail=current)
    for fingerprint in old:
        key_files.retire(ring.folder, fingerprint)
    return current


def rotate_signing(operator: Operator, *, at_once: bool) -> SigningKey:
    """Return the key that will sign for OpenID Connect next."""
    with transaction(signing.LOCK):
        known = {key.kid for key in signing.every()}
        key = signing.rotate(at_once=at_once)
        if key.kid not in known:
            record(Event.SIGNING_KEY_ROTATED, operator.actor, detail=key.kid)
    return key


def _reseal_all(current: str, progress: Progress) -> None:
    columns = [
        (c, owner) for c, owner in bulk.every_sealed_column() if c.table is not Key.__table__
    ]
    old = {column: ~column.startswith(f"{current}:") for column, _ in columns}
    total = sum(bulk.count(db.session.connection(), c.table, old[c]) for c, _ in columns)
    done = 0
    for column, owner in columns:
        for rows in bulk.batches(db.session.connection, column.table, old[column]):
            _reseal(column, owner, [row._mapping for row in rows], current)
            progress(done := done + len(rows), total)


def _reseal(column: Column[Any], owner: Column[Any], rows: list[Any], current: str) -> None:
    ring, [key] = keyring(), column.table.primary_key
    changes = []
    for row in rows:
        try:
            text = ring.unseal(column, row[owner], row[column])
        except Unreadable:
            continue  # No key opens it, so nothing more is lost. `doctor` names it.
        changes.append(
            {
                "row": row[key],
                "old": row[column],
                "new": ring.seal(column, row[owner], text, current),
            }
        )
    # A value that its user has changed meanwhile is under the new key already, and stays.
    unchanged = (key == bindparam("row")) & (column == bindparam("old"))
    if changes:
        with transaction():
            db.session.connection().execute(
                update(column.table).where(unchanged).values({column: bindparam("new")}), changes
            )


def reset(operator: Operator) -> tuple[int, list[str]]:
    """Give up what the lost keys encrypted.

    Returns how many users must set up their app again, and which of them have no recovery key.
    """
    ring = keyring()
    lost = [name for name in needed_fingerprints() if not _opens(name)]
    if not lost:
        raise Fault(
            "No key is lost, so nothing was reset. To replace a key, use `nidan keys rotate`."
        )
    with transaction(LOCK):
        kept = [name for name in needed_fingerprints() if name not in lost]
        passing = (PendingLogin, TrustedBrowser, SentForm, ResetRequest, Pass)
        for model in (Grant, Session, *passing, Key):
            db.session.execute(delete(model))
        db.session.execute(delete(Mail).where(_under(Mail.body, lost)))
        site_secret = tokens.new_token()
        for fingerprint in [*kept, key_files.create(ring.folder)]:
            db.session.execute(update(Key).values(current=False))
            ring.register(fingerprint, site_secret)
        if db.session.scalar(select(SigningKey.kid).where(_under(SigningKey.private_pem, lost))):
            rotate_signing(operator, at_once=True)
        affected, stranded = 0, []
        for user in Listing(
            select(User).where(User.enrollment.has(_under(Enrollment.secret, lost))), [User.id]
        ):
            affected += 1
            if not (user.enrollment and user.enrollment.recovery_key_hash):
                stranded.append(user.username)
            announce(Event.AUTHENTICATOR_LOST, operator.actor, user)
        db.session.execute(
            update(Enrollment)
            .where(_under(Enrollment.secret, lost))
            .values(secret=None)
            .execution_options(synchronize_session=False)
        )
        record(Event.KEYS_RESET, operator.actor, detail=", ".join(lost))
    for fingerprint in lost:
        key_files.retire(ring.folder, fingerprint)
    return affected, stranded


def _opens(fingerprint: str) -> bool:
    try:
        key_files.read(keyring().folder, fingerprint)
    except key_files.KeyFault:
        return False
    return True


def _under(column: InstrumentedAttribute[Any], fingerprints: list[str]) -> ColumnElement[bool]:
    return or_(*(column.startswith(f"{fingerprint}:") for fingerprint in fingerprints))
