"""Tells each app that a session which entered it has ended.

A row goes once the app has taken its token, and not before. Any worker may send any of them.
"""

import logging
import secrets
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, func, or_, select, update

from ...accounts import apps, sessions
from ...notices.audit import SERVER, record
from ...notices.events import Event
from ...primitives import clock
from ...settings import settings
from ...store.database import db, release_connection, transaction
from ...store.models import ClientSession, OidcClient, Session
from .. import signing
from . import outsiders, transport

EVENT = "http://schemas.openid.net/event/backchannel-logout"
TOKEN_LASTS = 2 * clock.MINUTE
# One round sends this many to each of this many apps, all at once, so no app waits for another.
PER_APP = 4
APPS = 8
# How long a row is one worker's alone. If that worker dies, another then takes over.
LEASE = 6 * transport.TIMEOUT
LONGEST_PAUSE = 5 * clock.MINUTE
GIVE_UP_AFTER = 30 * clock.DAY
# How often to try an app that answers 400, as some do about a session that they have ended,
# or one that was removed.
MOST_REFUSALS = 10

_ENDED = ClientSession.session_id.is_(None)

log = logging.getLogger("nidan")


class Backlog(NamedTuple):
    waiting: int
    last_error: str


class _Letter(NamedTuple):
    row_id: int
    client_id: int
    uri: str
    token: str


def failing() -> dict[int, Backlog]:
    """Return, by the client's number, the logout tokens that were tried and have not arrived."""
    counts = select(ClientSession.client_id, func.count(), func.max(ClientSession.last_error))
    tried = counts.where(_ENDED, ClientSession.last_error != "").group_by(ClientSession.client_id)
    return {number: Backlog(count, error) for number, count, error in db.session.execute(tried)}


def send_due() -> bool:
    """Send a round of logout tokens, and say whether more may be waiting."""
    if not apps.any_client():
        return False
    _notice_lapsed_sessions()
    outsiders.log_out()
    _forget_removed_clients()
    due = select(ClientSession.client_id).where(_ENDED, _is_due())
    client_ids = db.session.scalars(due.distinct().limit(APPS)).all()
    release_connection()
    if not client_ids:
        return False
    with transaction():
        letters = [letter for client_id in client_ids for letter in _claim(client_id)]
    if letters:
        with ThreadPoolExecutor(len(letters)) as pool:
            answers = list(pool.map(lambda one: transport.post(one.uri, one.token), letters))
        with transaction():
            for letter, answer in zip(letters, answers, strict=True):
                _settle(letter, answer)
    return True


def _is_due() -> ColumnElement[bool]:
    return or_(clock.is_due(ClientSession.due_at, LONGEST_PAUSE))


def _notice_lapsed_sessions() -> None:
    """Treat a session that ran out as ended now, rather than at the next sweep."""
    site = settings()
    lapsed = Session.expires_at <= clock.now()
    if site.idle_minutes:
        lapsed |= Session.last_seen_at <= sessions.idle_before(site)
    entered = select(ClientSession.id).filter_by(session_id=Session.id).exists()
    batch = select(Session.id).where(lapsed, entered).limit(500)
    if db.session.scalar(batch.limit(1)) is not None:
        with transaction():
            ids = db.session.scalars(batch.with_for_update(of=Session, skip_locked=True)).all()
            db.session.execute(delete(Session).where(Session.id.in_(ids)))


def _forget_removed_clients() -> None:
    """Delete each removed client once it is owed no logout token."""
    done = OidcClient.removed, ~select(ClientSession.id).filter_by(client_id=OidcClient.id).exists()
    if db.session.scalar(select(OidcClient.id).where(*done).limit(1)):
        with transaction():
            db.session.connection().execute(delete(OidcClient).where(*done))


def _claim(client_id: int) -> list[_Letter]:
    """Lease a client's next due rows to this worker, and return their tokens for sending."""
    now, client = clock.now(), db.session.get(OidcClient, client_id)
    if client is None or not client.backchannel_logout_uri:
        db.session.execute(delete(ClientSession).where(_ENDED).filter_by(client_id=client_id))
        return []
    due = select(ClientSession).where(_ENDED, _is_due())
    first = due.filter_by(client_id=client_id).order_by(ClientSession.due_at).limit(PER_APP)
    rows = db.session.scalars(first.with_for_update(skip_locked=True)).all()
    for row in rows:
        row.due_at, row.attempts = now + LEASE, row.attempts + 1
        row.first_tried_at = row.first_tried_at or now
    uri = client.backchannel_logout_uri
    return [_Letter(row.id, client_id, uri, _token(client, row)) for row in rows]


def _token(client: OidcClient, row: ClientSession) -> str:
    """Sign a new token for each attempt, so that a late one is neither expired nor a repeat."""
    claims = {
        "aud": client.public_id,
        "exp": int(clock.now()) + TOKEN_LASTS,
        "jti": secrets.token_hex(16),
        "events": {EVENT: {}},
        "sub": row.subject,
        "sid": row.sid,
    }
    return signing.sign(signing.LOGOUT_TOKEN, claims)


def _settle(letter: _Letter, answer: int | str) -> None:
    """Delete a row whose token has arrived or is given up on, or else schedule its next try."""
    row, now = db.session.get(ClientSession, letter.row_id), clock.now()
    if row is None:
        return
    if isinstance(answer, int) and 200 <= answer < 300:
        db.session.delete(row)
        return
    reason = f"HTTP {answer}" if isinstance(answer, int) else answer
    refused = (answer == 400 or row.client.removed) and row.attempts >= MOST_REFUSALS
    if refused or now - (row.first_tried_at or now) >= GIVE_UP_AFTER:
        record(Event.LOGOUT_UNDELIVERABLE, SERVER, detail=f"{row.client.name}: {reason}")
        db.session.delete(row)
        return
    if reason != row.last_error:
        log.warning("%a has not taken a logout token yet: %s", row.client.name, reason)
    row.last_error, row.due_at = reason, now + min(2 ** min(row.attempts, 10), LONGEST_PAUSE)
    if isinstance(answer, str):
        _hold_back(letter.client_id, now + LEASE)


def _hold_back(client_id: int, until: float) -> None:
    """Postpone the rest for an app that gives no answer: each round would wait for it again."""
    due = select(ClientSession.id).where(_ENDED, _is_due())
    rest = due.filter_by(client_id=client_id).with_for_update(skip_locked=True)
    db.session.execute(
        update(ClientSession).where(ClientSession.id.in_(rest)).values(due_at=until),
        execution_options={"synchronize_session": False},
    )
