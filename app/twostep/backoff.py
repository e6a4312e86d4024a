"""One count of failures for each user, whichever page or route they came through."""

from sqlalchemy import ColumnElement, and_

from ..notices.audit import Actor, announce
from ..notices.events import Event
from ..primitives import clock, curve
from ..primitives.refusals import Blocked
from ..settings import settings
from ..store.models import User

WARN_AT = 5


def refuse_while_blocked(user: User) -> None:
    if user.is_blocked:
        raise Blocked(user.blocked_until - clock.now())


def blocked() -> ColumnElement[bool]:
    """Return the SQL condition for the users who are blocked now."""
    return and_(clock.is_running(User.blocked_until, curve.LONGEST_BLOCK))


def count_failure(user: User, event: Event, by: Actor, detail: str = "") -> int:
    """Count a failure, and return how many seconds it blocks for."""
    user.failures += 1
    announce(event, by, user, detail)
    if seconds := curve.block_seconds(user.failures, settings().tolerated_failures):
        user.blocked_until = clock.now() + seconds
        announce(Event.BLOCKED, by, user, f"{seconds} s")
    # Warn at the fifth failure, then daily, and at once if it goes on after a new password.
    warned_today = clock.is_recent(user.warned_at or 0, clock.DAY)
    if user.failures == WARN_AT or (user.failures > WARN_AT and not warned_today):
        user.warned_at = clock.now()
        announce(Event.REPEATED_FAILURES, by, user)
    return seconds


def reset(user: User) -> None:
    user.failures, user.blocked_until = 0, 0
