"""Reads a table whose header is underlined, with bars or only spaces between its columns."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits
from .client_banners import FOOTER, RULE
from .rows import Rows, Score, Unreadable

LONGEST_HEADER = 100_000

_BARS = "|│║┃"
_BAR = re.compile(f"[{_BARS}]")
# A narrower cell that is full is not taken as wrapped. sqlite3 wraps at 60 characters by default.
_NARROWEST_WRAP = 30
# psql puts one of these at both sides of a break.
_WRAP_MARKS = (".", "…")


class Frame:
    """The column borders of a printed table.

    Nothing in such a table is quoted, so a bar inside a value is told from a border by position.
    """

    def __init__(self, header: str, rule: str) -> None:
        header = header.rstrip()
        self.barred = _BAR.search(header) is not None
        self.bordered = header.lstrip().startswith(tuple(_BARS))
        self.length = len(rule.rstrip())
        if self.barred:
            self.cuts = [bar.start() for bar in _BAR.finditer(_widened(header))]
        else:
            self.cuts = [gap.start() for gap in re.finditer(r" (?=\S)", rule) if gap.start()]
        self.titles = [cell.strip() for cell in self._padded(header) or []]

    @staticmethod
    def fits(header: str, rule: str) -> bool:
        return (
            len(header) + len(rule) < LONGEST_HEADER
            and RULE.fullmatch(rule) is not None
            and not re.search("[,;\t]", header + rule)
        )

    def rows(self, lines: Iterator[str], skipped: int, merit: Score) -> Rows:
        """Yield the rows. The lines of a row whose long cells were wrapped are joined."""
        merits = [merit([title]) for title in self.titles]
        named = merits.index(max(merits)) if any(merits) else None
        start, size = 0, 0
        above: list[str] = []
        pieces: list[list[str]] = []
        for number, line in enumerate(map(str.rstrip, lines), start=skipped + 1):
            is_rule = RULE.fullmatch(line) and (number == skipped + 1 or not _BAR.search(line))
            is_trim = not line or is_rule or FOOTER.fullmatch(line.strip())
            cells = None if is_trim else self._padded(line)
            is_nameless = cells and named is not None and not cells[named].strip()
            if cells and is_nameless and above and self._go_on(pieces, above, cells):
                if (size := size + len(line)) > limits.LONGEST_ROW:
                    raise limits.too_long(start)
                above = cells
                continue
            if above:
                yield start, ["".join(cell).strip() for cell in pieces]
            above = []
            if cells and not (is_nameless and "".join(cells).strip()):
                start, size, above, pieces = number, len(line), cells, [[cell] for cell in cells]
            elif not is_trim:
                yield number, _misfit(is_nameless=bool(is_nameless))
            elif not is_rule:
                yield number, [line.strip()]
        if above:
            yield start, ["".join(cell).strip() for cell in pieces]

    def _go_on(self, pieces: list[list[str]], above: list[str], cells: list[str]) -> bool:
        """Join a line to the row above if it only continues wrapped cells, and say if it did."""
        ends = {}
        for at, (upper, lower) in enumerate(zip(above, cells, strict=True)):
            if not lower.strip():
                continue
            if lower.startswith(_WRAP_MARKS) and upper.rstrip().endswith(lower[0]):
                ends[at] = [pieces[at][-1].rstrip()[:-1], lower[1:]]
            elif len(_widened(upper)) >= _NARROWEST_WRAP and not upper.endswith("   "):
                ends[at] = [pieces[at][-1][:-1], lower[self.barred :]]
            else:
                return False
        for at, end in ends.items():
            pieces[at][-1:] = end
        return True

    def _padded(self, line: str) -> list[str] | None:
        """Split a line into cells with their padding, or return None if it does not fit.

        The padding shows whether a cell is full, and so may be wrapped: it then ends in one space.
        """
        cells: list[str] | None = _BAR.split(line, len(self.cuts) + 1)
        if not self.barred or len(cells or ()) != len(self.cuts) + 1:
            # Some clients pad by width on the screen, and others by the count of characters.
            cells = self._cut(_widened(line)) or self._cut(line)
        if cells is None or self.bordered:
            return cells and cells[1:-1]
        room = self.length - (self.cuts[-1] if self.cuts else -1) - self.barred
        cells[-1] += " " * min(max(room - len(cells[-1]), 1), 3)
        return cells

    def _cut(self, line: str) -> list[str] | None:
        marks = [line[at : at + 1] or " " for at in self.cuts]
        if any(mark not in (_BARS if self.barred else " ") for mark in marks):
            return None
        edges = pairwise([-1, *self.cuts, len(line)])
        cells = [
            # The spaces at the line's end are gone, and three tell that a cell is not full.
            (line[start + 1 : end] + " " * min(end - len(line), 3)).replace("\0", "")
            for start, end in edges
        ]
        spills = not self.barred and any("  " in cell.strip() for cell in cells)
        return None if spills else cells


def _misfit(*, is_nameless: bool) -> Unreadable:
    if not is_nameless:
        return Unreadable(Invalid(_("The line does not fit the columns of the table.")))
    message = _(
        "The line has no user name. If it continues the line above, export with sqlite3 -csv or "
        "psql --csv."
    )
    return Unreadable(Invalid(message, field="username"))


def _widened(line: str) -> str:
    """Return the line with a filler after each character that takes two places on a screen."""
    if line.isascii():
        return line
    return "".join(
        char + "\0" if unicodedata.east_asian_width(char) in "WF" else char for char in line
    )
