"""Reminds a user to set up two-step verification."""

from ..notices import deeds, letters
from ..notices.audit import record
from ..notices.events import Event
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.models import User
from ..twostep import enforcement
from .authority import Authority, managing


def remind(by: Authority, user_id: int) -> None:
    """Mail the reminder, at most once a day, so that a repeated action fills no mailbox."""
    with managing(by, user_id) as user:
        if deeds.times_in_a_day(Event.USER_REMINDED, user):
            raise Invalid(_("Was reminded within the last day."))
        record(Event.USER_REMINDED, by.actor, user)
        letters.send(user, Event.USER_REMINDED, lambda: _paragraphs(user))


def _paragraphs(user: User) -> list[str]:
    request = [_("An admin asks you to set up two-step verification for your account.")]
    if demand := enforcement.demand_on(user):
        request.append(
            _("It is required from %(date)s.", date=demand.skippable_until)
            if demand.skippable_until
            else _("It is required at your next login.")
        )
    how = _("It takes about two minutes, and an authenticator app on your phone:")
    account = _("Account: %(name)s", name=user.username)
    return [f"{' '.join(request)}\n{account}", f"{how}\n{letters.link(user, '/profile/two-step')}"]
