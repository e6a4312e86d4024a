"""Finds the rows of a table that fit its columns, and yet are no users."""

import re

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ..columns import placing, titles
from ..columns.header import Header
from ..reading.rows import Unreadable

_TOTALS = ("Total", "TOTAL", "Grand Total", "合計", "総計")


def unless_total(cells: list[str]) -> list[str]:
    """Return the cells, or an `Unreadable` if they are a spreadsheet's row of totals."""
    if cells[0].strip() not in _TOTALS:
        return cells
    numbers = [cell.strip() for cell in cells[1:] if cell.strip()]
    is_sum = all(re.fullmatch("[0-9.,]+", text) for text in numbers) and set(numbers) - {"0", "1"}
    return Unreadable(Invalid(_("This row seems to be a total. Remove it."))) if is_sum else cells


def unless_header(header: Header, cells: list[str]) -> list[str]:
    """Return the cells, or an `Unreadable` if they are the header of a second table.

    That table's rows would be read under the wrong titles.
    """
    at = header.places["username"]
    if at >= len(cells) or not titles.is_title(cells[at]) or any("@" in cell for cell in cells):
        return cells
    known = placing.score(cells)
    is_reshaped = 1 < len(set(cells)) == len(cells) != header.width and all(cells)
    if known < 2 and not (known and is_reshaped and "user" not in cells):
        return cells
    return Unreadable(
        Invalid(_("A second table seems to start here. Put it in a file of its own."))
    )
