"""A grant is one login to a client. It begins as a code, and lasts while its tokens do."""

import secrets
from typing import cast

from sqlalchemy import bindparam, delete, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import joinedload

from ..accounts import apps, sessions, users
from ..accounts.visits import Visit, acting
from ..notices.audit import SERVER, Actor, record
from ..notices.events import Event
from ..primitives import clock, tokens
from ..primitives.refusals import NotLoggedIn
from ..settings import settings
from ..store.database import db, transaction
from ..store.models import Grant, OidcClient, Session, User, Way
from ..store.prepared import Prepared
from ..twostep import enforcement
from . import client_sessions
from .login_requests import LoginRequest

CODE_LASTS = 60
# How long a grant lasts at most, however it is used, unless its client says otherwise.
MAX_DAYS = 365
# How long a refresh token lasts unused, which is the longest of all tokens.
LONGEST_TOKEN = 90 * clock.DAY
# How many waiting codes, and how many redeemed grants, one user may have at one client.
MOST_KEPT = 100

_HAS_CODE = Grant.code_hash == bindparam("digest")
_BY_CODE = select(Grant).where(_HAS_CODE).options(joinedload(Grant.user), joinedload(Grant.session))
_OWNER = Prepared(select(Grant.user_id).where(_HAS_CODE))
_SURPLUS = (
    select(Grant.id)
    .filter_by(user_id=bindparam("user"), client_id=bindparam("client"))
    .filter_by(redeemed=bindparam("redeemed"))
    .order_by(Grant.expires_at.desc(), Grant.id.desc())
    .limit(MOST_KEPT)
    .offset(bindparam("kept"))
)
_WAY = Prepared(select(Session.way).where(Session.id == bindparam("session")))
_INSERT = Prepared.insert(Grant, *Grant.__table__.columns.keys()[1:])  # All but the id.
_DROP_SURPLUS = Prepared(delete(Grant).where(Grant.id.in_(_SURPLUS.correlate(None))))


def issue_code(request: LoginRequest, visit: Visit) -> str:
    """Return a code for a visitor who was found fit to enter. Redemption judges that again."""
    asked = {name: request.given.get(name, "") for name in ("nonce", "code_challenge")}
    return new_code(
        request.back.client, request.scope, visit, redirect_uri=request.back.uri, **asked
    )


def new_code(client: OidcClient, scope: str, visit: Visit, **columns: object) -> str:
    """Every login to an app comes this way, so the lock is held for bare statements only."""
    code, session, now = secrets.token_hex(32), visit.session, clock.now()
    client_id, way = client.id, session.way
    values = {
        "client_id": client_id,
        "user_id": visit.user_id,
        "session_id": session.id,
        "code_hash": tokens.digest(code),
        "redeemed": False,
        "scope": scope,
        **dict.fromkeys(("redirect_uri", "nonce", "code_challenge"), ""),
        "way": way,
        "proved_at": session.proved_at,
        "stepped_at": session.stepped_at,
        "by_passkey": session.by_passkey,
        "sid": "",
        "address": visit.client.address,
        "agent": visit.client.agent,
        "created_at": now,
        "counted_from": now,
        "last_used_at": now,
        "expires_at": now + CODE_LASTS,
    }
    try:
        with transaction(users.lock_of(visit.user_id)):
            if _WAY.scalar(session=visit.session_id) != way:
                raise NotLoggedIn
            _make_room(visit.user_id, client_id, redeemed=False)
            _INSERT.rows(**values | columns)
    except IntegrityError:  # The client, or the expired session, was removed this instant.
        raise NotLoggedIn from None
    return code


def with_code(code: str) -> Grant | None:
    return db.session.scalar(_BY_CODE, {"digest": tokens.digest(code)})


def owner_of(code: str) -> int | None:
    """Return the id of the user whose code this is."""
    return cast(int | None, _OWNER.scalar(digest=tokens.digest(code)))


def redeem(grant: Grant) -> None:
    """Spend the code. From here on the user is logged in to the app."""
    _make_room(grant.user_id, grant.client_id, redeemed=True)
    grant.sid, grant.redeemed = client_sessions.enter(grant), True
    by = Actor(grant.user.username, grant.address, agent=grant.agent)
    record(Event.APP_LOGIN, by, grant.user, grant.client.name)


def _make_room(user_id: int, client_id: int, *, redeemed: bool) -> None:
    """Drop the grants that end first, so that a browser or an app that loops fills no table."""
    _DROP_SURPLUS.rows(user=user_id, client=client_id, redeemed=redeemed, kept=MOST_KEPT - 1)


def stands(grant: Grant) -> bool:
    """Say whether the user may still enter the app on this grant. Every use asks anew."""
    user, way = grant.user, Way(grant.way)
    return bool(
        clock.is_running(grant.expires_at, LONGEST_TOKEN if grant.redeemed else CODE_LASTS)
        and sessions.is_open(
            settings(),
            last_moment(grant),
            active=user.active,
            legacy=way is Way.LEGACY,
            temporary=user.temporary,
        )
        and (
            (grant.session is not None and sessions.is_live(grant.session))
            or (grant.is_offline and not _owes_setup(user, way))
        )
        and apps.verdict_for(grant.client, user, way, grant) is apps.Verdict.ALLOWED
    )


def last_moment(grant: Grant) -> float:
    client = grant.client
    end = grant.counted_from + (client.max_days or MAX_DAYS) * clock.DAY
    fresh = client.fresh_minutes
    return min(end, grant.stepped_at + fresh * clock.MINUTE) if fresh else end


def _owes_setup(user: User, way: Way) -> bool:
    """Say whether the next login would demand a set-up, which refreshing must not put off."""
    demand = None if way.two_step or way is Way.LEGACY else enforcement.demand_on(user)
    return demand is not None and not demand.skippable_until


def was_answered(session: Session) -> bool:
    """Say whether the session's login gave a code more than a moment ago."""
    own = select(Grant.id).filter_by(session_id=session.id, proved_at=session.proved_at)
    earlier = own.where(Grant.created_at < clock.now() - CODE_LASTS)
    return db.session.scalar(earlier.limit(1)) is not None


def end_as_stolen(grant: Grant) -> None:
    """Revoke a grant whose code or refresh token was used twice, since two parties have it."""
    record(Event.APP_TOKEN_REUSED, SERVER, grant.user, grant.client.name)
    db.session.delete(grant)


def lasting(user: User) -> list[Grant]:
    """Return the user's grants that outlast a logout, the last used first."""
    live = select(Grant).where(
        Grant.user_id == user.id, clock.is_running(Grant.expires_at, LONGEST_TOKEN)
    )
    found = db.session.scalars(
        live.options(joinedload(Grant.client)).order_by(Grant.last_used_at.desc())
    )
    return [grant for grant in found if grant.is_offline and last_moment(grant) > clock.now()]


def revoke_own(visit: Visit, grant_id: int) -> None:
    """End one of the user's grants. Like ending a session, it needs no unlock."""
    with acting(visit, needs_unlock=False) as user:
        own = delete(Grant).filter_by(id=grant_id, user_id=user.id).returning(Grant.client_id)
        if (client_id := db.session.scalar(own)) is not None:
            name = db.session.get_one(OidcClient, client_id).name
            record(Event.APP_ACCESS_REVOKED, visit.actor, user, name)
