"""Reads a row's yes-or-no columns: its statuses, and whether its second step is on."""

import re

from ...admin import activation
from ...primitives import typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ..columns import status_titles, values, verification
from ..columns.header import EXPIRY, UNVERIFIED, VERIFIED_AT, Header, named_values
from . import end_dates

_ACCOUNT_DISABLE = 0x2


def add_further(header: Header, row: list[str], cells: dict[str, str]) -> None:
    """Merge the row's `Header.further` columns into `cells`.

    Any one of them can shut the user out, doubt the address, or say that the second step is on.
    """
    if "email_verified" in header.places:  # A row that ends before it has not said yes.
        cells.setdefault("email_verified", "")
    for at, kind in header.further.items():
        text = row[at].strip() if at < len(row) else ""
        if kind in (VERIFIED_AT, UNVERIFIED):
            if not verification.vouches(text, negated=kind == UNVERIFIED):
                cells["email_verified"] = "false"
        elif kind == "two_step":
            if text and (is_yes(text, kind) or not cells.get(kind)):
                cells[kind] = text
        elif _shuts_out(header.titles[at], kind, text):
            cells["disabled"] = "true"
            if kind == EXPIRY and _may_be_coming(text):
                cells["expires"] = end_dates.UNCLEAR
        elif _is_coming_end(kind, text):
            cells["expires"] = (
                end_dates.earlier(cells.get("expires"), end_dates.of_expiry(text)) or ""
            )


def _may_be_coming(text: str) -> bool:
    """Tell whether an expiry counts as passed only because no more than its year can be read."""
    return str(activation.today().year) in text and end_dates.of_expiry(text) == end_dates.UNCLEAR


def _is_coming_end(kind: str, text: str) -> bool:
    is_by_date = kind == EXPIRY or values.PAST in named_values(kind)
    return is_by_date and values.has_passed(typed.key(text)) is False


def is_yes(text: str | None, column: str) -> bool:
    """Return a column's yes or no. A blank is yes."""
    if not text or not (word := typed.key(text)):
        return True
    if word not in values.YES and word not in values.NO:
        raise Invalid(_("Enter true or false."), field=column)
    return word in values.YES


def is_active(cells: dict[str, str]) -> bool:
    control = cells.get("account_control") or "0"
    if not re.fullmatch("[0-9]{1,10}|0x[0-9A-Fa-f]{1,8}", control):
        raise Invalid(_("Enter the number that Active Directory gives."), field="account_control")
    is_off = int(control, 16 if "x" in control else 10) & _ACCOUNT_DISABLE
    is_on = is_yes(cells.get("active"), "active")
    return is_on and not is_off and not _is_disabled(cells.get("disabled", ""))


def _shuts_out(title: str, kind: str, text: str) -> bool:
    if named := named_values(kind):
        # Naming the values that were not understood does not revive those that were.
        sense = status_titles.sense_of(title)
        own = (values.FALSE if sense.opens else values.TRUE) if sense and sense.is_own else ()
        shutting = {*named, *own, *values.SHUT_OUT}
        return not shutting.isdisjoint([typed.key(text), values.status_value(text)])
    if kind == "active":
        return not is_yes(text, kind)
    passed = values.has_passed(typed.key(text)) if kind == EXPIRY else None
    return _is_disabled(text) if passed is None else passed


def _is_disabled(text: str) -> bool:
    """Read a cell of a "disabled" column: true or false, or the date on which it was disabled."""
    if not text or values.is_never(word := typed.key(text)):
        return False
    if word in values.TRUE | values.SHUT_OUT or word.isdigit() or values.DATE.fullmatch(text):
        return True
    raise Invalid(_("Enter true or false."), field="disabled")
