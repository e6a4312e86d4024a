"""Personal access tokens: the safe way in for scripts."""

from sqlalchemy import bindparam, delete, select, update

from ..notices import letters
from ..notices.audit import Actor, announce, record
from ..notices.events import Event
from ..primitives import clock, quantities, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound, NotLoggedIn
from ..settings import settings
from ..store.database import db, transaction
from ..store.models import AccessToken, Role, User
from . import fields, last_use, sessions, users
from .clients import Client
from .visits import Visit, acting

# Fixed, so that secret scanners, and the gate, can tell these tokens from any other.
PREFIX = "nidan_pat_"
DEFAULT_DAYS = 90
LONGEST_DAYS = 365
MOST_PER_USER = 100

_BY_DIGEST = (
    select(AccessToken, User).join(User).where(AccessToken.token_hash == bindparam("digest"))
)


def create(visit: Visit, name: str, days: str) -> tuple[AccessToken, str]:
    """Make a token, and return its row and the token itself, which is never seen again."""
    with acting(visit) as user:
        users.refuse_temporary(user)
        name = fields.label(name)
        lifetime = quantities.whole_number(days, "days", 1, LONGEST_DAYS) * clock.DAY
        if len(of(user)) >= MOST_PER_USER:
            raise Invalid(_("You have %(limit)d tokens. Revoke one first.", limit=MOST_PER_USER))
        secret, now = PREFIX + tokens.new_token(), clock.now()
        token = AccessToken(
            user_id=user.id,
            name=name,
            token_hash=tokens.digest(secret),
            two_step=visit.session.two_step,
            by_passkey=visit.session.by_passkey,
            role=user.role,
            created_at=now,
            expires_at=now + lifetime,
        )
        db.session.add(token)
        announce(Event.TOKEN_CREATED, visit.actor, user, name)
    return token, secret


def of(user: User) -> list[AccessToken]:
    return list(
        db.session.scalars(select(AccessToken).filter_by(user_id=user.id).order_by(AccessToken.id))
    )


def revoke_own(visit: Visit, token_id: int) -> None:
    with acting(visit, needs_unlock=False) as user:
        revoke(user, token_id, visit.actor)


def revoke_all_own(visit: Visit) -> None:
    with acting(visit, needs_unlock=False) as user:
        owned = delete(AccessToken).filter_by(user_id=user.id).returning(AccessToken.name)
        names = db.session.scalars(owned).all()
        for name in names:
            record(Event.TOKEN_REVOKED, visit.actor, user, name)
        if names:
            by, named = visit.actor, ", ".join(names)
            letters.send_warning(
                user, Event.TOKEN_REVOKED, by.address, agent=by.agent, detail=named
            )


def revoke(owner: User, token_id: int, by: Actor) -> None:
    owned = delete(AccessToken).filter_by(id=token_id, user_id=owner.id)
    name = db.session.scalar(owned.returning(AccessToken.name))
    if name is None:
        raise NotFound(_("There is no such token."))
    announce(Event.TOKEN_REVOKED, by, owner, name)


def visit_with(secret: str, client: Client) -> Visit:
    """Return the visit that a bearer token opens, or raise `NotLoggedIn`."""
    token, user = db.session.execute(_BY_DIGEST, {"digest": tokens.digest(secret)}).first() or (
        None,
        None,
    )
    if (
        token is None
        or user is None
        or not sessions.is_open(
            settings(),
            token.expires_at,
            active=user.active,
            legacy=False,
            temporary=user.temporary,
            created_at=token.created_at,
        )
    ):
        raise NotLoggedIn(_("That token is unknown, expired or revoked."))
    visit = Visit(user, client, two_step=token.two_step, highest_role=Role(token.role))
    visit.by_passkey = token.by_passkey
    if sessions.is_stale(token.last_used_at):
        note_use(token.id)
    return visit


def note_use(token_id: int) -> None:
    with transaction():
        db.session.execute(
            update(AccessToken).filter_by(id=token_id).values(last_used_at=clock.now())
        )
        last_use.note(select(AccessToken.user_id).filter_by(id=token_id))
