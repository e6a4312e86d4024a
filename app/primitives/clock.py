"""The one clock. Every time in Nidan is Unix time, in seconds."""

import time
from contextvars import ContextVar
from datetime import UTC, date, datetime, tzinfo
from typing import Any

MINUTE = 60
HOUR = 60 * MINUTE
DAY = 24 * HOUR
# How far another node's clock may be ahead of this one's.
SKEW = 5 * MINUTE

# When the request that is being served had arrived whole. 0 outside a request.
arrived_at = ContextVar("arrived_at", default=0.0)


def now() -> float:
    return time.time()


def arrival() -> float:
    """Return when the request arrived, so that a wait for a lock does not make its code late."""
    return max(arrived_at.get() or now(), now() - MINUTE)


def is_running(end: Any, longest: Any) -> Any:
    """Say whether a stored end has yet to come. Given a column, return that as a condition.

    An end that is further off than `longest` was stored by a clock that ran ahead, and counts for
    nothing. To cut it down to `longest` instead would put it off at every look.
    """
    moment = now()
    return (end > moment) & (end <= moment + longest + SKEW)


def is_due(end: Any, longest: float) -> Any:
    """Return the opposite of `is_running`, in a form that an index can serve."""
    moment = now()
    return (end <= moment) | (end > moment + longest + SKEW)


def is_recent(at: Any, within: float) -> Any:
    """Say whether a stored time is in the last `within` seconds. One far ahead is not."""
    moment = now()
    return (at > moment - within) & (at <= moment + SKEW)


def as_datetime(moment: float, zone: tzinfo = UTC) -> datetime:
    return datetime.fromtimestamp(moment, zone)


def start_of(day: date, zone: tzinfo = UTC) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()


def as_text(moment: float, zone: tzinfo = UTC) -> str:
    """Format a time for people, as `2027-01-15 08:00 UTC`."""
    return as_datetime(moment, zone).strftime("%Y-%m-%d %H:%M %Z")


def as_exact_text(moment: float) -> str:
    return as_datetime(moment).strftime("%Y-%m-%d %H:%M:%S UTC")


def as_iso(moment: float) -> str:
    """Format a time for programs, as `2027-01-15T08:00:00Z`."""
    return as_datetime(moment).strftime("%Y-%m-%dT%H:%M:%SZ")
