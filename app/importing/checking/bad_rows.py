"""Tells the admin whose row is wrong, and in which cell."""

import re

from ...primitives import typed
from ...primitives.refusals import Invalid
from ..columns import titles, values
from ..columns.header import Header
from ..findings import Problem
from ..reading.rows import MANGLED
from .statuses import shown

_NEARLY_AN_ADDRESS = re.compile(r"[\w. +-]{2,64}@+([a-z]*|[\w-]*[., ][\w., @-]{0,80})")


def problem(header: Header, line: int, row: list[str], refusal: Invalid, file: str) -> Problem:
    cells = {at: cell.strip() for at, cell in enumerate(row) if MANGLED not in cell}
    name = cells.get(header.places["username"], "")
    if refusal.field in (None, "username"):  # The cell may be another column's.
        name = name if values.ADDRESS.fullmatch(name) else shown("", name)
    is_name = typed.is_printable(name) and len(name) <= 80 and not values.credential_in(name)
    places = [at for at, column in header.read_as().items() if column == refusal.field]
    # Of several statuses, the one at fault is neither yes nor no.
    known = values.YES | values.NO | {values.BLANK}
    places.sort(key=lambda at: values.status_value(cells.get(at, "")) in known)
    title = header.titles[places[0]] if places else ""
    is_secret = not places or refusal.field in ("password_hash", *titles.SECRETS)
    value = "" if is_secret else cells.get(places[0], "")
    if not (refusal.field == "email" and _NEARLY_AN_ADDRESS.fullmatch(value)):
        value = shown(title, value)
    return Problem(line, refusal.field, refusal.message, file, None, name * is_name, title, value)
