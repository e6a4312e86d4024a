"""Gives a session a new token as it gains rights, so that a copy of its cookie gains none.

A browser that submits twice, or loses the answer, still has the former token. So the next token is
derived from the former one and the secret in the form: the same form, sent again, finds it.
"""

from sqlalchemy import select

from ..primitives import clock, tokens
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import Session
from . import sessions, users
from .visits import Visit

DOUBLE_SUBMIT_SECONDS = 20


def next_token(token: str, secret: str) -> str:
    return keyring().derive("renewal", f"{token}:{secret}")


def renew(visit: Visit, *, gate_too: bool) -> None:
    """Give the session the token in `visit.next_token`. REST sets none, so scripts keep theirs."""
    if not visit.next_token:
        return
    session = visit.session
    session.former_hash, session.token_hash = session.token_hash, tokens.digest(visit.next_token)
    session.former_until = clock.now() + DOUBLE_SUBMIT_SECONDS
    visit.token_hash = session.token_hash
    if gate_too:
        session.gate_hash = tokens.digest(tokens.gate_token(visit.next_token))


def repeat(former_token: str, secret: str) -> tuple[str, Session] | None:
    """Return the token and the session that this form has just renewed, if it has.

    A code or a password could be guessed, so a wrong one ends the chance.
    """
    renewed = select(Session).filter_by(former_hash=tokens.digest(former_token))
    renewed = renewed.where(clock.is_running(Session.former_until, DOUBLE_SUBMIT_SECONDS))
    if (session := db.session.scalar(renewed)) is None:
        return None
    token = next_token(former_token, secret)
    with transaction(users.lock_of(session.user_id)):
        if (session := db.session.scalar(renewed)) is None or not sessions.is_live(session):
            return None
        if session.token_hash == tokens.digest(token):
            return token, session
        session.former_until = 0
    return None
