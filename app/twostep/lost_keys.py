"""Shows the new recovery key to a browser that used the old one but never got the response.

The browser must bring the spent key and the token that it had then. This works until the new key is
saved. A key cannot be guessed, so there is no limit on tries.
"""

from sqlalchemy import select

from ..accounts import renewal, sessions, users
from ..accounts.clients import Client
from ..notices.audit import Actor, record
from ..notices.events import Event
from ..primitives import tokens, typed
from ..store.database import db, transaction
from ..store.models import Session
from . import factors, unlock


def token_after(token: str, key: str) -> str:
    """Return the session token that this key gives a browser which holds `token`."""
    return renewal.next_token(token, f"recovery_key:{typed.compact(key[: factors.LONGEST_TYPED])}")


def is_owed(former_token: str) -> bool:
    """Say whether a key that is not saved yet was issued to the holder of this token."""
    successor = select(Session.id).filter_by(former_hash=tokens.digest(former_token))
    return db.session.scalar(successor.where(Session.unsaved_key.is_not(None))) is not None


def fetch(
    former_token: str, key: str, client: Client, user_id: int | None = None
) -> tuple[str, Session] | None:
    """Return the token and the session that the key gave, unlocked so that it can show the next."""
    token = token_after(former_token, key)
    session = sessions.find(token)
    if session is None or user_id not in (None, session.user_id):
        return None
    with transaction(users.lock_of(session.user_id)):
        if (session := sessions.find(token)) is None or session.unsaved_key is None:
            return None
        if not sessions.seconds_unlocked(session):
            unlock.open_settings(session)
            by = Actor(session.user.username, client.address)
            record(Event.UNLOCKED, by, session.user, "recovery_key")
    return token, session
