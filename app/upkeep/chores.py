"""The work that a server does within a second of its coming due. Any worker may do any of it."""

from collections.abc import Callable

from ..admin import activation, password_links
from ..admin.bulk import running
from ..notices import audit_stream, delivery
from ..sso.logout import delivery as logout_delivery
from ..twostep import enforcement_mail

# Does a batch, and says whether more is waiting.
Chore = Callable[[], bool]

# A server gives each lane a thread. Whatever waits for another machine has a lane of its own, so
# that a mail server that hangs, for one, keeps no one logged in to an app.
LANES: dict[str, tuple[Chore, ...]] = {
    "chores": (
        password_links.answer_requests,
        enforcement_mail.write_due,
        running.run_due,
        activation.end_due,
    ),
    "mail": (delivery.send_due,),
    "logouts": (logout_delivery.send_due,),
    "audit": (audit_stream.print_due,),
}


def do_due(*lanes: str) -> bool:
    """Do a batch of each chore in these lanes, or in all, and say whether more is waiting."""
    more = [chore() for lane in lanes or LANES for chore in LANES[lane]]
    return any(more)
