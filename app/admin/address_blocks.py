"""The blocks of whole network addresses, which clearing one user's back-off leaves in place."""

from ipaddress import ip_network

from ..accounts import throttle
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.models import Permission
from .authority import Authority, administering

MOST_NAMED = 5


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
