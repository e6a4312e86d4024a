"""Passes: one-time codes from the help desk, short enough to read out on the phone."""

import hmac

from sqlalchemy import delete

from ..primitives import clock, typed
from ..store.database import db
from ..store.keyring import keyring
from ..store.models import Pass, User
from . import recovery_key

GROUPS = 3
USUAL_HOURS = 1
MOST_HOURS = 24


def is_one(text: str) -> bool:
    """Tell a pass from a recovery key, in whose field it is typed."""
    return len(typed.compact(text[: typed.LONGEST_CODE])) == GROUPS * recovery_key.GROUP_LENGTH


def create(user: User, hours: int, made_by: int | None) -> tuple[str, float]:
    """Make a pass in place of the user's earlier one, and return it with its end."""
    code, now = recovery_key.random_code(GROUPS), clock.now()
    row = Pass(user_id=user.id, code_hash=_digest(user, code), made_by=made_by, created_at=now)
    row.expires_at = now + hours * clock.HOUR
    db.session.execute(delete(Pass).filter_by(user_id=user.id))
    db.session.add(row)
    return code, row.expires_at


def of(user: User) -> Pass | None:
    row = db.session.get(Pass, user.id, populate_existing=True)
    return (
        row if row and clock.is_running(row.expires_at, row.expires_at - row.created_at) else None
    )


def spend(user: User, text: str) -> bool:
    """Use up the user's pass, if this is it. Runs under the user's lock."""
    row, digest = of(user), _digest(user, text)
    if row is None or not hmac.compare_digest(row.code_hash, digest):
        return False
    # Its issuer's lockdown may have ended it since: that takes no lock on this user.
    spent = delete(Pass).filter_by(user_id=user.id).returning(Pass.user_id)
    return db.session.scalar(spent) is not None


def _digest(user: User, text: str) -> str:
    # Keyed, since 55 bits could be guessed from a copy of the database.
    return keyring().derive("pass", f"{user.id}:{typed.compact(text[: typed.LONGEST_CODE])}")
