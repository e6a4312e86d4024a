"""The one step after a break-in: end every way into an account that an intruder may hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select, update

from ..accounts import endings, passwords, users
from ..accounts.visits import Visit
from ..notices import deeds, letters
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import N_, _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.database import db
from ..store.models import User
from . import password_links
from .authority import Authority, managing

# What was set within this many days may be the intruder's.
SUSPECT_DAYS = deeds.KEPT_FOR // clock.DAY
_MOST_TO_ASK = 5
_APP = N_("The authenticator app was connected at %(time)s, from %(address)s.")
_KEY = N_("The recovery key was issued at %(time)s, from %(address)s.")


@dataclass(frozen=True)
class Traces:
    """What an intruder may have left, and a lockdown does not undo."""

    # A sentence on each part of the second step that is new.
    second_step: Sequence[str]
    # The system admins who could remove it.
    sysadmins: Sequence[str]
    to_others: deeds.Listed


def traces_on(user: User) -> Traces:
    others = select(User.username).where(User.is_sysadmin, User.active, ~User.temporary)
    others = others.where(User.id != user.id).order_by(~User.enrollment.has(), User.id)
    sysadmins = db.session.scalars(others.limit(_MOST_TO_ASK)).all()
    return Traces(_news_of_second_step(user), sysadmins, deeds.to_others(user))


def _news_of_second_step(user: User) -> list[str]:
    if (own := user.enrollment) is None:
        return []
    return [
        _(
            sentence,
            time=clock.as_text(at, settings().zone),
            address=address or _("an unknown address"),
        )
        for sentence, at, address in (
            (_APP, own.app_connected_at, own.app_connected_from),
            (_KEY, own.recovery_key_issued_at or 0, own.recovery_key_issued_from),
        )
        if _is_recent(at)
    ]


def lock_down(by: Authority, user_id: int) -> str | None:
    """Remove the password, sessions, tokens and passkeys. Return the link to a new password.

    The authenticator app and the recovery key stay. There is no link for an account that is
    deactivated, or whose password is the directory's.
    """
    with managing(by, user_id) as user:
        users.refuse_temporary(user)
        if has_suspect_address(user):
            users.drop_email(user, by.actor)
        if isinstance(by, Visit) and by.user_id == user.id:
            _require_way_back(user)
        passwords.remove_as_stolen(user)
        user.warned_at, user.locked_down = None, user.directory_id is None
        # The intruder may have set other users' addresses, to be ready for their lockdowns.
        set_by_user = update(User).filter_by(email_set_by_id=user.id, email_trusted=True)
        db.session.execute(set_by_user.values(email_trusted=False))
        endings.apply(endings.Change.LOCKDOWN, user)
        record(Event.LOCKED_DOWN, by.actor, user)
        url = None
        if user.active and user.directory_id is None:
            url = password_links.replace_links(by, user, password_links.TAKEOVER_LIFETIME)
        letters.send(user, Event.LOCKED_DOWN, lambda: _paragraphs(user, url))
        return url


def has_suspect_address(user: User) -> bool:
    """Say whether the address was lately set by someone whom an intruder may have posed as."""
    if not (user.email and _is_recent(user.email_set_at)):
        return False
    # Even a system admin may be one whom this account has made, or taken over.
    return not user.email_trusted or deeds.has_touched(user, user.email_set_by_id)


def _is_recent(moment: float) -> bool:
    return moment > clock.now() - SUSPECT_DAYS * clock.DAY


def _require_way_back(user: User) -> None:
    """Refuse to lock oneself down if no link can be mailed: the page that shows it may be lost."""
    if user.directory_id is None and not (user.email and settings().smtp_url):
        message = _(
            "No link can be mailed to you, so ask another admin, or run this on the server: "
            "nidan user lockdown %(name)s",
            name=user.username,
        )
        raise Invalid(message)


def _paragraphs(user: User, url: str | None) -> list[str]:
    news = _(
        "An admin locked down the account %(name)s. Its sessions, access tokens and passkeys no "
        "longer work.",
        name=user.username,
    )
    if user.enrollment and not user.enrollment.has_app:
        news += " " + _("You have no app, so log in with your recovery key, or ask for a pass.")
    else:
        news += " " + _("Your authenticator app and recovery key stay as they are.")
    if changes := _news_of_second_step(user):
        advice = _("If that was not you, ask a system admin to remove your second step.")
        news += "\n\n" + "\n".join([*changes, advice])
    if url is None:
        return [news, _("Ask your admin how to get a new password.")]
    why = _(
        "Your password was removed, since an intruder may know it, and cannot be used again. "
        "Choose one that you have never used."
    )
    return [news, why, f"{password_links.terms(password_links.TAKEOVER_LIFETIME)}\n{url}"]
