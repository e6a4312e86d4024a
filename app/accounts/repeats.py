"""A form that comes again has no second effect, and gets what it got the first time.

A browser that sends a form twice keeps only the second answer, so answers are kept for a few
seconds. To lose the answer to a recovery key would be to lose the next key. So the token that a key
gives is derived from it, and the browser can fetch that session until the next key is saved.
"""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import bindparam, delete, select, update

from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.refusals import Busy
from ..store.database import db, release_connection, require_writing, transaction, with_next_write
from ..store.keyring import keyring
from ..store.models import SentForm, Session
from ..store.prepared import Prepared
from . import sessions, users
from .clients import Client

DOUBLE_SUBMIT_SECONDS = 20
# How long a form may be at work, and how long its repeat waits for that.
LONGEST_WORK = 2 * clock.MINUTE
PATIENCE_SECONDS = 30
# A form that gives a token is answered right after its change, unless its worker has died.
SHORT_PATIENCE_SECONDS = 3
_LOOKS_A_SECOND = 10

_KEY = SentForm.key == bindparam("form")
_NEAR = Prepared(
    select(SentForm.key, SentForm.answer, SentForm.expires_at).where(
        _KEY | (SentForm.guesses == bindparam("guesses"))
    )
)
_CLAIM = Prepared.insert(SentForm, "key", "guesses", "expires_at")
_KEEP = Prepared(
    update(SentForm).where(_KEY).values(answer=bindparam("text"), expires_at=bindparam("until"))
)


@dataclass
class Form:
    # A keyed digest of the browser, the address and all fields.
    key: str
    # The same for all that the browser sends to this address, if the form holds a code or a
    # password. That could be guessed, so any other try ends the chance.
    guesses: str | None
    # The browser's tokens. An answer is only for those that it was sent with, or handed out.
    holder: str
    stands: Callable[[Any], bool]
    is_first: bool = False
    # A copy had its effect, and never got an answer.
    was_cut_off: bool = False


def watch(form: Form) -> None:
    """Claim the form in the transaction of its first change, so that only one copy makes it."""

    def claim(succeeds: bool) -> None:
        with transaction(form.key):
            if _NEAR.rows(form=form.key, guesses=None):
                raise Busy
            if succeeds:
                until = clock.now() + LONGEST_WORK
                _CLAIM.rows(key=form.key, guesses=form.guesses, expires_at=until)
        form.is_first = succeeds

    with_next_write(claim)


def claim_now() -> None:
    """Claim the watched form ahead of a change that no transaction can undo."""
    with transaction():
        require_writing()


def keep(form: Form, answer: Any, new_holder: str, *, lasting: bool) -> None:
    """Store the answer. One that is not `lasting` serves only the copies that wait for it now."""
    text = json.dumps({"holders": [form.holder, new_holder], "answer": answer})
    until = clock.now() + (DOUBLE_SUBMIT_SECONDS if lasting else 0)
    with transaction():
        _KEEP.rows(form=form.key, text=keyring().seal(SentForm.answer, form.key, text), until=until)


def earlier_answer(form: Form, *, overlapped: bool = False) -> Any:
    """Return what this form was answered, or None. It waits for a copy that is still at work."""
    with_next_write(None)
    patience = SHORT_PATIENCE_SECONDS if form.guesses else PATIENCE_SECONDS
    for _look in range(patience * _LOOKS_A_SECOND):
        near = _NEAR.rows(form=form.key, guesses=form.guesses)
        if not any(
            key == form.key and answer is None and clock.is_running(until, LONGEST_WORK)
            for key, answer, until in near
        ):
            return _take(form, overlapped) if near else None
        overlapped = True
        release_connection()
        time.sleep(1 / _LOOKS_A_SECOND)
    if not form.guesses:
        raise Busy
    form.was_cut_off = True  # Its proof works once, so it can safely be judged anew.
    return _take(form, overlapped)


def _take(form: Form, overlapped: bool) -> Any:
    with transaction(form.guesses or form.key):
        near = _NEAR.rows(form=form.key, guesses=form.guesses)
        for key, sealed, until in near:
            in_time = overlapped or clock.is_running(until, DOUBLE_SUBMIT_SECONDS)
            if key == form.key and sealed and in_time:
                kept = json.loads(keyring().unseal(SentForm.answer, key, sealed))
                if form.holder in kept["holders"] and form.stands(kept["answer"]):
                    return kept["answer"]
        db.session.execute(delete(SentForm).where(SentForm.key.in_([row[0] for row in near])))
    return None


def next_token(token: str, secret: str) -> str:
    return keyring().derive("renewal", f"{token}:{secret}")


def token_after(token: str, key: str) -> str:
    """Return the session token that this recovery key gives a browser which holds `token`."""
    return next_token(token, f"recovery_key:{typed.compact(key[: typed.LONGEST_CODE])}")


def is_owed(former_token: str) -> bool:
    """Say whether a key that is not saved yet was issued to the holder of this token."""
    successor = select(Session.id).filter_by(former_hash=tokens.digest(former_token))
    return db.session.scalar(successor.where(Session.unsaved_key.is_not(None))) is not None


def fetch(
    former_token: str, key: str, client: Client, user_id: int | None = None
) -> tuple[str, Session] | None:
    """Return the token and the session that the key gave, unlocked so that it can show the next.

    A key cannot be guessed, so there is no limit on tries.
    """
    token = token_after(former_token, key)
    session = sessions.find(token)
    if session is None or user_id not in (None, session.user_id):
        return None
    with transaction(users.lock_of(session.user_id)):
        if (session := sessions.find(token)) is None or session.unsaved_key is None:
            return None
        if not sessions.seconds_unlocked(session):
            sessions.open_settings(session)
            record(
                Event.UNLOCKED, client.actor(session.user.username), session.user, "recovery_key"
            )
    return token, session
