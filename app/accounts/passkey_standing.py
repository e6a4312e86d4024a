"""Which passkeys count for the apps that need one, and of whom the site demands one.

Any passkey logs in. But whoever relays two codes can add one, so not every passkey may count.
"""

from collections.abc import Collection

from sqlalchemy import ColumnElement, bindparam, delete, func, literal_column, or_, select, update

from ..primitives import clock
from ..store.database import db
from ..store.models import AccessToken, Membership, Passkey, PasskeyDemand, Role, Session, User
from ..store.prepared import Prepared

WAIT = clock.DAY
# Values of `Passkey.counts_from` that no wrong clock can pass.
AT_ONCE, NEVER = 0.0, 1e18

_IN_GROUP = (
    select(Membership.user_id)
    .where(Membership.user_id == User.id, Membership.group_key == PasskeyDemand.group_key)
    .correlate(User, PasskeyDemand)
    .exists()
)
_BY_ROLE = PasskeyDemand.group_key.is_(None) & (User.role != literal_column(f"'{Role.USER}'"))
# For a query on users: from when each needs a passkey for every app, or NULL.
DEMANDED_FROM = (
    select(func.min(PasskeyDemand.starts_at))
    .where(~User.temporary, or_(_BY_ROLE, _IN_GROUP))
    .correlate(User)
    .scalar_subquery()
)
_DEMANDED_OF = Prepared(select(DEMANDED_FROM).select_from(User).where(User.id == bindparam("user")))


def demanded_from(user: User) -> float | None:
    moment: float | None = _DEMANDED_OF.scalar(user=user.id)
    return moment


def has_begun(demanded: float | None) -> bool:
    return demanded is not None and demanded <= clock.now()


def is_demanded_of(user: User) -> bool:
    return has_begun(demanded_from(user))


def has_one() -> ColumnElement[bool]:
    """Return the SQL condition for the users who have a passkey that counts."""
    return select(Passkey.id).where(Passkey.user_id == User.id, Passkey.counts).exists()


def is_held_by(user: User) -> bool:
    return db.session.scalar(select(User.id).where(User.id == user.id, has_one())) is not None


def for_new_passkey(user: User, session: Session | None) -> float:
    """Return from when a passkey would count that is added now, in this session or at a login."""
    is_first_setup = user.enrollment is None and not user.had_setup
    if is_first_setup or (session and (session.vouched or session.unlocked_by_passkey)):
        return AT_ONCE
    return NEVER if user.had_passkey or is_held_by(user) else clock.now() + WAIT


def remove(user: User, *which: ColumnElement[bool]) -> None:
    """Delete these passkeys, or else all of the user's, and remember if one of them counted."""
    removed = delete(Passkey).filter_by(user_id=user.id).where(*which)
    if any(map(has_begun, db.session.scalars(removed.returning(Passkey.counts_from)).all())):
        user.had_passkey = True
        # Whoever had the device may have made a token with it.
        db.session.execute(update(AccessToken).filter_by(user_id=user.id).values(by_passkey=False))


def tally(*among: ColumnElement[bool]) -> tuple[int, int]:
    """Count the active users among these, and those of them who have a passkey that counts."""
    counts = select(func.count(User.id), func.count().filter(has_one()))
    users, holders = db.session.execute(counts.where(User.active, ~User.temporary, *among)).one()
    return users, holders


def tally_for_app(group_keys: Collection[str]) -> tuple[int, int]:
    members = select(Membership.user_id).where(Membership.group_key.in_(group_keys))
    return tally(User.id.in_(members)) if group_keys else tally()
