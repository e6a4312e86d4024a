"""Notices that the clock has jumped ahead, so that nothing lasting is deleted by a wrong date.

A server that was switched off looks the same, and loses nothing by the wait.
"""

import logging
from dataclasses import asdict, dataclass

from ..primitives import clock
from ..store import site_values
from ..store.database import transaction

NAME = "clock"
LONGEST_STEP = clock.DAY
HOLD = 3 * clock.DAY

log = logging.getLogger("nidan")


@dataclass(frozen=True)
class Seen:
    at: float
    # How many seconds a server has yet to run before the time is believed.
    hold: float = 0
    # The last jump.
    jumped_from: float = 0
    jumped_to: float = 0

    def __str__(self) -> str:
        return (
            f"The clock went from {clock.as_text(self.jumped_from)} to "
            f"{clock.as_text(self.jumped_to)}, or the server was off meanwhile. In case that time "
            "is wrong, old audit events, tokens and known addresses are kept for "
            f"{self.hold / clock.HOUR:.0f} more hours of running."
        )


def current(now: float, running_since: float) -> Seen:
    """Return what holds at this moment, for a server that has been running since then."""
    last = Seen(**site_values.read(NAME, {"at": now}))
    if now - last.at > LONGEST_STEP:
        return Seen(now, HOLD, last.at, now)
    ran = max(now - max(last.at, running_since), 0)
    return Seen(now, max(last.hold - ran, 0), last.jumped_from, last.jumped_to)


def look(now: float, running_since: float) -> Seen:
    """Store what holds at this moment, and return it."""
    if (seen := current(now, running_since)) != Seen(**site_values.read(NAME, {"at": 0})):
        with transaction(NAME):
            before = site_values.read(NAME, {}).get("jumped_to", 0)
            site_values.write(NAME, asdict(seen := current(now, running_since)))
        if seen.jumped_to != before:
            log.warning("%s", seen)
    return seen
