"""Unenrolls a user who has lost both the app and the recovery key."""

from ..accounts import users
from ..accounts.visits import Visit, acting
from ..notices.audit import Actor, announce
from ..notices.events import Event
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, Invalid
from ..store.models import Permission, User
from ..twostep import backoff, enrollment, factors
from . import user_admin
from .authority import LOCK, Operator, managing, require


def require_may_unenroll(visit: Visit, username: str) -> None:
    require(visit, Permission.REMOVE_SECOND_STEP)
    if visit.user.enrollment is None:
        raise Forbidden(
            _("Set up two-step verification yourself before you unenroll another user.")
        )
    if users.find(username) == visit.user:
        raise Forbidden(_("You cannot unenroll yourself. Use your own two-step settings."))


def unenroll(visit: Visit, username: str, code: str) -> None:
    """Remove another user's second step. The admin's own code takes the place of an unlock.

    A refusal leaves that code unspent.
    """
    subject = users.find(username)
    with acting(
        visit, LOCK, users.lock_of(subject.id if subject else 0), needs_unlock=False
    ) as admin:
        require_may_unenroll(visit, username)
        factors.prove(admin, factors.Code(code), visit.actor)
        _remove(user_admin.named(username), visit.actor)


def unenroll_at_server(operator: Operator, user_id: int) -> None:
    with managing(operator, user_id) as user:
        _remove(user, operator.actor)


def _remove(user: User, by: Actor) -> None:
    if user.enrollment is None:
        raise Invalid(_("No enrollment found for this user."))
    enrollment.remove(user)
    backoff.reset(user)
    announce(Event.UNENROLLED, by, user)
