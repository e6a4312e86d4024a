"""What every reader returns."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits

# Stands for a spreadsheet's date or error, in which what was typed is lost.
MANGLED = "\ufffd"
# Stands for a row in which a stray quote has swallowed the lines after it.
OPEN_QUOTE = [MANGLED]

Rows = Iterator[tuple[int, list[str]]]
# Tells how much a row looks like the header.
Score = Callable[[Sequence[str]], int]

_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_GROUP_SEPARATOR = re.compile(r"\s*[,;、，；\r\n]\s*")


class Unreadable(list[str]):
    """Stands for a row that its reader could not make out."""

    def __init__(self, refusal: Invalid) -> None:
        super().__init__([MANGLED])
        self.message, self.field = refusal.message, refusal.field


@dataclass(frozen=True)
class Sheet:
    titles: list[str]
    rows: Rows
    # A quick estimate that is seldom too low.
    estimated_rows: int
    # Complete once the rows have been read.
    notes: list[str] = field(default_factory=list)
    # The titles are Nidan's own columns, since the format says what each value means.
    settled: bool = False
    # A database client seems to have printed the table, so NULL is not a user's name.
    printed: bool = False
    # The table is drawn with lines, so no person or spreadsheet wrote it.
    framed: bool = False
    # Keycloak's realms by name, and whether each had users. Complete once the rows have been read.
    realms: dict[str, bool] = field(default_factory=dict)


def lines_of(text: str) -> Iterator[str]:
    """Yield each line with its end, without copying the text as a whole."""
    for number, line in enumerate(_LINE.finditer(text), start=1):
        if line.end() - line.start() > limits.LONGEST_ROW:
            raise limits.too_long(number)
        if number > limits.MOST_LINES:
            raise limits.too_many_rows()
        yield line[0]


def count_lines(text: str) -> int:
    return (text.count("\n") or text.count("\r")) + 1


def likeliest_header(candidates: Sequence[Sequence[str]], score: Score) -> int:
    """Return the place of the row with the best score; of equals, the first.

    Where no title is known, the first row that is nearly as wide as any is the best guess.
    """
    scores = list(map(score, candidates))
    widths = [sum(bool(cell.strip()) for cell in cells) for cells in candidates]
    best = scores.index(max(scores))
    # "user" is a role too, and the row that has it may lie under a header of unknown titles.
    is_role = scores[best] == 1 and "user" in candidates[best]
    if scores[best] == 0 or (is_role and 1 < widths[best] <= max(widths[:best], default=0)):
        return next(at for at, width in enumerate(widths) if 3 * width >= 2 * max(widths))
    return best


def group_cell(names: Iterable[str], notes: list[str]) -> str:
    """Join group names into a cell. A comma in one would otherwise make two other groups of it."""
    names = list(names)
    if any(map(_GROUP_SEPARATOR.search, names)):
        note_once(notes, _("Commas and semicolons in group names become spaces."))
    return "\n".join(_GROUP_SEPARATOR.sub(" ", name) for name in names)


def note_once(notes: list[str], note: str) -> None:
    if note not in notes:
        notes.append(note)
