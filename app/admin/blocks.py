"""Lifting a user's blocks, and those of whole network addresses, which that leaves in place."""

from ipaddress import ip_network

from ..accounts import throttle
from ..accounts.ldap import stops, tries
from ..notices import deeds
from ..notices.audit import announce, record
from ..notices.events import Event
from ..primitives import clock, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.models import Permission, User
from ..twostep import backoff
from .authority import Authority, administering, managing

MOST_CLEARS_A_DAY = 3
MOST_NAMED = 5


def unblock(by: Authority, user_id: int, address: str | None = None) -> None:
    """Clear the back-off and the password step's counts, and excuse a stop at this address."""
    with managing(by, user_id, Permission.HELP_USERS) as user:
        if user.failures or by.may(Permission.ISSUE_PASSES):
            _refuse_endless_guessing(by, user)
        backoff.reset(user)
        throttle.clear(user)
        tries.forget(user)
        announce(Event.UNBLOCKED, by.actor, user, stops.excuse(user.directory_id, address))


def _refuse_endless_guessing(by: Authority, user: User) -> None:
    """Limit the clearing by whoever holds one step, and so could guess the other."""
    if by.may(Permission.LIFT_ANY_BLOCK):
        return
    if deeds.times_in_a_day(Event.UNBLOCKED, user) >= MOST_CLEARS_A_DAY:
        raise Invalid(_("This back-off has been cleared too often today. Ask a system admin."))


def warnings() -> list[str]:
    return [
        _(
            "The address %(address)s is still blocked for everyone, until %(time)s. A system admin "
            "can lift that on the overview.",
            address=address,
            time=clock.as_text(until + clock.MINUTE - 1),
        )
        for address, until in list(throttle.blocked_addresses().items())[:MOST_NAMED]
    ]


def lift(by: Authority, address: str) -> None:
    """Let passwords from the address be checked again. One that is not blocked stays as it is."""
    with administering(by, Permission.LIFT_ANY_BLOCK):
        if throttle.lift(network := network_in(address)):
            record(Event.UNBLOCKED, by.actor, detail=network)


def network_in(text: str) -> str:
    try:
        return throttle.network_of(str(ip_network(typed.name(text), strict=False)[0]))
    except ValueError:
        raise Invalid(_("Enter an address such as 192.0.2.1.")) from None
