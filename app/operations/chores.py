"""The work that a server does within a second of its coming due. Any worker may do any of it."""

from ..notices import delivery
from ..twostep import enforcement_mail


def do_due() -> bool:
    """Do a batch of each, and say whether more is waiting."""
    return enforcement_mail.write_due() | delivery.send_due()
