"""What the admin pages open on: logins and failures by day, and who is blocked now."""

from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import func, select

from ..accounts import throttle
from ..notices.events import FAILURES, Event
from ..primitives import clock
from ..store import site_values
from ..store.database import db, transaction
from ..store.models import AuditEvent, User
from ..twostep import backoff

DAYS = 30
MOST_LISTED = 10
# Counting takes time in step with the events, so housekeeping keeps the counts of finished days.
COUNTED_DAYS = "counted_days"
# By then every node's clock has passed midnight, and the day's last transaction has ended.
SETTLED_AFTER = 10 * clock.MINUTE


@dataclass(frozen=True)
class Day:
    """One day in UTC."""

    date: date
    logins: int
    failures: int


@dataclass(frozen=True)
class Block:
    """What cannot log in just now: a user, or else a whole network address."""

    until: float
    user: User | None = None
    address: str = ""
    # By the password step's throttle, and not by the back-off.
    by_throttle: bool = True


def days() -> list[Day]:
    """Count the logins and failures of the last `DAYS` days, the oldest first."""
    stored = site_values.read(COUNTED_DAYS, {})
    return [Day(day, *(stored.get(str(day)) or _count(day))) for day in _dates()]


def keep_finished_days() -> None:
    """Store the counts of the days that have ended, and drop those that have left the chart."""
    stored, settled = site_values.read(COUNTED_DAYS, {}), clock.now() - SETTLED_AFTER
    counted = {
        str(day): stored.get(str(day)) or _count(day)
        for day in _dates()
        if clock.start_of(day) + clock.DAY <= settled
    }
    if counted != stored:
        with transaction(COUNTED_DAYS):
            site_values.write(COUNTED_DAYS, counted)


def blocks() -> tuple[list[Block], bool]:
    """List the blocks that last longest, and say whether there are more."""
    found = [*_backed_off(), *_throttled_users(), *_throttled_addresses()]
    found.sort(key=lambda block: -block.until)
    return found[:MOST_LISTED], len(found) > MOST_LISTED


def _dates() -> list[date]:
    today = clock.as_datetime(clock.now()).date()
    return [today - timedelta(back) for back in reversed(range(DAYS))]


def _count(day: date) -> list[int]:
    start = clock.start_of(day)
    on_day = select(func.count()).where(AuditEvent.at >= start, AuditEvent.at < start + clock.DAY)
    counts = [
        on_day.where(AuditEvent.event.in_([event.value for event in events])).scalar_subquery()
        for events in ({Event.LOGIN}, FAILURES)
    ]
    return list(db.session.execute(select(*counts)).one())


def _backed_off() -> list[Block]:
    blocked = select(User).where(backoff.blocked())
    longest = blocked.order_by(User.blocked_until.desc()).limit(MOST_LISTED + 1)
    return [Block(u.blocked_until, u, by_throttle=False) for u in db.session.scalars(longest)]


def _throttled_users() -> list[Block]:
    longest = sorted(throttle.blocked_users().items(), key=lambda pair: -pair[1])[: MOST_LISTED + 1]
    return [
        Block(until, user) for number, until in longest if (user := db.session.get(User, number))
    ]


def _throttled_addresses() -> list[Block]:
    return [
        Block(until, address=address) for address, until in throttle.blocked_addresses().items()
    ]
