"""Activating and deactivating users, by hand or after their last day."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from sqlalchemy import bindparam, false, select

from ..accounts import endings, users
from ..accounts.endings import Change
from ..accounts.ldap import mirror
from ..notices.audit import SERVER, announce, from_to
from ..notices.events import Event
from ..primitives import clock, quantities
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..store.database import db
from ..store.models import Permission, User
from ..store.prepared import Prepared
from ..twostep import enforcement
from .authority import Authority, Operator, managing

AT_ONCE = 100
COMING_DAYS = 90

_ENDED = Prepared(
    select(User.id)
    .where(User.active, User.ends < bindparam("today"))
    .order_by(User.ends)
    .limit(AT_ONCE)
)


def today() -> date:
    return clock.as_datetime(clock.now(), settings().zone).date()


def end_date(text: str) -> str | None:
    day = quantities.day(text, "ends")
    return day.isoformat() if day else None


def has_passed(ends: str | None) -> bool:
    return ends is not None and ends < today().isoformat()


def warnings(user: User) -> list[str]:
    is_due = user.active and has_passed(user.ends)
    return [_("That last day has passed, so the account will be deactivated now.")] * is_due


def coming(limit: int) -> Sequence[User]:
    """List the active users whose last day is near, the nearest first."""
    horizon = (today() + timedelta(COMING_DAYS)).isoformat()
    near = select(User).where(User.active, User.ends <= horizon)
    return db.session.scalars(near.order_by(User.ends, User.id).limit(limit)).all()


def end_due() -> bool:
    """Deactivate those whose last day is over. Says whether more are waiting."""
    due, server = _ENDED.rows(today=today().isoformat()), Operator(SERVER)
    for (user_id,) in due:
        with suppress(Invalid, NotFound):
            if user := users.reload(user_id):
                refuse_last_sysadmin(user)  # Before any lock is taken: this repeats every second.
            with managing(server, user_id) as user:
                if has_passed(user.ends):
                    deactivate(server, user_id)
    return len(due) == AT_ONCE


def activate(by: Authority, user_id: int, ends: str = "") -> None:
    """Lift an admin's deactivation. A directory user also needs their entry to be enabled.

    An end date that has passed gives way to `ends`, or is cleared.
    """
    with managing(by, user_id) as user:
        if has_passed(new := end_date(ends)):
            raise Invalid(_("That day has passed. Enter a later one, or none."), field="ends")
        if user.active and new not in (None, user.ends):
            raise Invalid(_("The account is active. Edit it to change its last day."))
        if not user.active and new != user.ends and (new or has_passed(user.ends)):
            announce(
                Event.USER_CHANGED, by.actor, user, f"ends: {from_to(user.ends or '', new or '')}"
            )
            user.ends = new
        if _set_deactivated(user, False):
            announce(Event.USER_ACTIVATED, by.actor, user)
            enforcement.look_for_mail()
        elif not user.active:
            raise Invalid(_("Disabled or expired in the directory, or gone from it."))


def deactivate(by: Authority, user_id: int) -> None:
    with managing(by, user_id, Permission.HELP_USERS) as user:
        users.refuse_temporary(user)
        refuse_last_sysadmin(user)
        if _set_deactivated(user, True):
            endings.apply(Change.DEACTIVATED, user)
            announce(Event.USER_DEACTIVATED, by.actor, user)


def _set_deactivated(user: User, deactivated: bool) -> bool:
    """Set or lift an admin's deactivation, and say whether that changed it."""
    if user.directory_id is None:
        was, user.active = not user.active, not deactivated
    else:
        account = mirror.account_of(user)
        was, account.deactivated = account.deactivated, deactivated
        user.active = account.enabled and not deactivated
    return was != deactivated


def refuse_last_sysadmin(user: User) -> None:
    if not (user.is_sysadmin and user.active):
        return
    # Only another system admin who can log in counts, not one who is merely invited.
    in_directory = User.directory_id.is_not(None) if settings().ldap_url else false()
    able = User.active & ~User.temporary & (User.password_hash.is_not(None) | in_directory)
    others = select(User.id).where(User.is_sysadmin, able, User.id != user.id)
    if db.session.scalar(others.limit(1)) is None:
        raise Invalid(_("The last active system admin cannot be removed, demoted or deactivated."))
