"""Reads an account's last day: from the column `ends`, or from an expiry that is yet to come."""

import re

from ...admin import activation
from ...primitives import clock, typed
from ...primitives.refusals import Invalid
from ...settings import settings
from ..columns import values
from ..reading.rows import MANGLED

# Stands for a date whose day and month cannot be told apart.
UNCLEAR = "?"
# Stands for a cell that says "never", which unlike a blank one clears a last day.
NONE = "~"
# Systems write a date from here on for "never".
_NEVER = "9000"

_WITH_TIME = re.compile(r"(.{8,11}?)[Tt ]\d\d?:\d\d.{0,20}")


def of_cell(text: str) -> str | None:
    """Return the day in a cell of `ends`. One that could be read in two ways is refused."""
    if values.is_never(typed.key(text)):
        return NONE
    bare = typed.name(text.lstrip(MANGLED) or text)
    day = activation.end_date(timed[1] if (timed := _WITH_TIME.fullmatch(bare)) else bare)
    return NONE if day and day >= _NEVER else day


def of_expiry(text: str) -> str | None:
    """Return the last day by an expiry that has not passed, or `UNCLEAR`."""
    word = typed.key(text)
    if (moment := values.moment_of(word)) is not None:
        if moment > 2e11:
            return None
        return clock.as_datetime(moment - 1, settings().zone).date().isoformat()
    try:
        return of_cell(re.sub(r"^(\d{4})(\d\d)(\d\d).*", r"\1-\2-\3", text))
    except Invalid:
        return None if "9999" in word else UNCLEAR


def earlier(first: str | None, other: str | None) -> str | None:
    """Return the day that comes first. `UNCLEAR` and `NONE` sort after every day."""
    return min(filter(None, [first, other]), default=None)
