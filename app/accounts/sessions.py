"""Sessions are rows. The browser holds a token, and the row holds its digest."""

import math

from sqlalchemy import bindparam, delete, select, update

from ..primitives import clock, tokens
from ..settings import Settings, settings
from ..store.database import db, transaction
from ..store.models import PendingLogin, Session, TrustedBrowser, User, Way
from . import last_use
from .clients import Client

# "Last active" is written no more often than this, so that a page view is usually just a read.
SEEN_EVERY = 5 * clock.MINUTE

_BY_TOKEN = select(Session).where(Session.token_hash == bindparam("digest"))


def create(
    user: User,
    token: str,
    client: Client,
    *,
    remember: bool,
    way: Way | None = None,
    two_step: bool = False,
    legacy: bool = False,
) -> Session:
    """Open a session. A caller that names no `way` may describe one with the two flags."""
    now, site = clock.now(), settings()
    lifetime = site.session_hours * clock.HOUR
    if remember:
        lifetime = max(lifetime, site.remember_days * clock.DAY)
    way = way or (Way.LEGACY if legacy else Way.CODE if two_step else Way.PASSWORD)
    session = Session(
        user=user,
        token_hash=tokens.digest(token),
        gate_hash=tokens.digest(tokens.gate_token(token)),
        way=way,
        proved_at=now,
        stepped_at=now if way.two_step and way != Way.TRUSTED_BROWSER else 0,
        remember=remember,
        address=client.address,
        agent=client.agent,
        created_at=now,
        last_seen_at=now,
        expires_at=now + lifetime,
    )
    db.session.add(session)
    return session


def find(token: str) -> Session | None:
    session = db.session.scalar(_BY_TOKEN, {"digest": tokens.digest(token)})
    return session if session and is_live(session) else None


def is_live(session: Session) -> bool:
    user = session.user
    return is_open(
        settings(),
        session.expires_at,
        active=user.active,
        legacy=session.legacy,
        temporary=user.temporary,
        last_seen_at=session.last_seen_at,
        created_at=session.created_at,
    )


def is_open(
    site: Settings,
    expires_at: float,
    *,
    active: bool,
    legacy: bool,
    temporary: bool,
    last_seen_at: float | None = None,
    created_at: float = 0,
) -> bool:
    """Say whether a session or a token still works, from bare values, as the gate has them.

    A token has no `last_seen_at`, and so is never idle.
    """
    idle = (site.idle_minutes or 0) * clock.MINUTE
    return bool(
        clock.is_running(expires_at, expires_at - created_at)
        and (last_seen_at is None or not idle or clock.is_recent(last_seen_at, idle))
        and active
        and (site.legacy_login or not legacy)
        and (site.recovery_password is not None or not temporary)
    )


def open_settings(session: Session, *, by_passkey: bool = False) -> None:
    session.unlocked_by_passkey = by_passkey
    session.unlocked_until = clock.now() + settings().unlock_minutes * clock.MINUTE


def seconds_unlocked(session: Session) -> int:
    running = clock.is_running(session.unlocked_until, settings().unlock_minutes * clock.MINUTE)
    return math.ceil(session.unlocked_until - clock.now()) if running else 0


def idle_before(site: Settings) -> float:
    """Return the time before which a last use makes a session idle. 0 without IDLE_MINUTES."""
    return clock.now() - site.idle_minutes * clock.MINUTE if site.idle_minutes else 0


def is_stale(last_seen_at: float | None, site: Settings | None = None) -> bool:
    """Say whether the recorded last use is old enough to be written again.

    That is after `SEEN_EVERY`, or after a sixtieth of IDLE_MINUTES if that is sooner.
    """
    every = min(SEEN_EVERY, (site and site.idle_minutes) or SEEN_EVERY)
    return not clock.is_recent(last_seen_at or 0, every)


def resume(token: str) -> Session | None:
    """Return the session for this token, and note that it is in use."""
    session = find(token)
    if session is None or not is_stale(session.last_seen_at, settings()):
        return session
    user_id = session.user_id
    seen = update(Session).where(Session.id == session.id).values(last_seen_at=clock.now())
    with transaction():
        db.session.execute(seen)
        last_use.note([user_id])
    return find(token)


def of(user: User) -> list[Session]:
    newest_first = select(Session).filter_by(user_id=user.id).order_by(Session.last_seen_at.desc())
    return [session for session in db.session.scalars(newest_first) if is_live(session)]


def end(user: User, keep: Session | None = None) -> None:
    """End the user's sessions, but for `keep`. Rules reach this through `endings`."""
    others = delete(Session).where(Session.user_id == user.id)
    db.session.execute(others.where(Session.id != keep.id) if keep else others)


def end_pending(user: User) -> None:
    """End the user's half-finished logins, and erase the set-ups of expired ones too."""
    is_open = PendingLogin.expires_at > clock.now()
    db.session.execute(
        update(PendingLogin)
        .where(PendingLogin.user_id == user.id, is_open | PendingLogin.setup_secret.is_not(None))
        .values(expires_at=clock.now() - clock.HOUR, setup_secret=None)
    )


def forget_browsers(user: User) -> None:
    db.session.execute(delete(TrustedBrowser).where(TrustedBrowser.user_id == user.id))
