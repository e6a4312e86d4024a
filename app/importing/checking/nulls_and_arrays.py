"""Undoes what the exporting program did to a table's cells: NULLs, arrays and hex."""

import re
from collections.abc import Callable, Sequence

from ..columns import titles
from ..columns.header import Header
from ..reading import rows
from ..reading.rows import MANGLED, Sheet
from . import token_cells

# What database clients print for no value.
_NULLS = frozenset(["NULL", "null", "\\N", "(null)", "(NULL)", "[NULL]", "[null]", "<null>"])
_ARRAY = re.compile(r'\{.*\}|\[(\s*(".*"|null)\s*)?\]')
_TEXTS = ("username", "email", "name", "first_name", "last_name", "groups")


def without_nulls(cells: list[str]) -> list[str]:
    if _NULLS.isdisjoint(map(str.strip, cells)):
        return cells
    return ["" if cell.strip() in _NULLS else cell for cell in cells]


class Tidy:
    def __init__(self, sheet: Sheet, header: Header, sample: Sequence[list[str]]) -> None:
        places = header.places
        self._sheet, self._username = sheet, places["username"]
        self._statuses = [
            at for at, column in header.read_as().items() if column in ("active", "account_control")
        ]
        self._texts = {places[column] for column in _TEXTS if column in places}
        self._changes: dict[int, Callable[[str], str]] = {}
        if (at := places.get("groups")) is not None:
            held = [text for row in sample if at < len(row) and (text := row[at].strip())]
            if _are_arrays(held, sheet.framed):
                self._changes[at] = self._array
            elif re.fullmatch("(group|parent) ?name", titles.words(header.titles[at])):
                self._changes[at] = lambda name: rows.group_cell([name], sheet.notes)
        at = places.get("totp_secret")
        if at is not None and titles.FACTOR.search(titles.words(header.titles[at])):
            self._changes[at] = token_cells.in_capitals

    def row(self, cells: list[str]) -> list[str]:
        if cells[0] == MANGLED and len(cells) == 1:  # It stands for a row that was not read.
            return cells
        tidy = without_nulls(cells)
        if tidy is not cells:
            # An unknown status must not become the default, which is active.
            kept = [*self._statuses, *[self._username] * self._is_named_null(cells)]
            tidy = [cells[at] if at in kept else cell for at, cell in enumerate(tidy)]
        for at in self._texts:
            if at < len(tidy) and tidy[at].startswith("X'"):
                tidy[at] = _from_hex(tidy[at])
        for at, change in self._changes.items():
            if at < len(tidy):
                tidy[at] = change(tidy[at].strip())
        return tidy

    def _is_named_null(self, cells: list[str]) -> bool:
        """Tell whether "null" in the row's user name is a real name, and not a missing value."""
        name = "".join(cells[self._username : self._username + 1]).strip()
        return not self._sheet.framed and (
            name == "null" or (name, self._sheet.printed) == ("NULL", False)
        )

    def _array(self, text: str) -> str:
        if not _ARRAY.fullmatch(text):
            return text
        items = re.findall(r'"([^"]*)"|([^",\s][^",]*)', text[1:-1])
        names = (quoted or bare for quoted, bare in items if bare.upper() != "NULL")
        return rows.group_cell(names, self._sheet.notes)


def _are_arrays(texts: list[str], framed: bool) -> bool:
    """Tell whether these cells are SQL or JSON arrays, and not group names in brackets."""
    is_sure = framed or any(re.search(r'[,"]|^.(?i:null)?.$', text) for text in texts)
    return is_sure and all(map(_ARRAY.fullmatch, texts))


def _from_hex(text: str) -> str:
    """Decode X'…', which csvde writes for a value that is not ASCII."""
    if not (found := re.fullmatch("X'((?:[0-9A-Fa-f]{2})++)'", text.strip())):
        return text
    return bytes.fromhex(found[1]).decode(errors="replace")  # A bad byte gets the row refused.
