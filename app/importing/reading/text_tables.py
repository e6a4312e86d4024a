"""Reads CSV and TSV, and the tables that database clients print."""

import csv
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from ...primitives.i18n import _
from .. import limits
from . import client_banners, rows
from .frames import LONGEST_HEADER, Frame
from .rows import OPEN_QUOTE, Rows, Score, Sheet


def read(text: str, score: Score, merit: Score) -> Sheet:
    """Find the header and the delimiter that score best, and return the table under them."""
    lines = rows.lines_of(text)
    top = list(islice(lines, limits.HEADER_LINES + 1))
    # An empty delimiter stands for a frame. Those come first, to win over a query echoed above.
    tries = [
        (at, "", Frame(line, below).titles)
        for at, (line, below) in enumerate(pairwise(top))
        if Frame.fits(line, below)
    ]
    for at, line in enumerate(top[: limits.HEADER_LINES]):
        splits = [(at, delimiter, _cells(line, delimiter)) for delimiter in ",;\t|"]
        tries.append(max(splits, key=lambda split: (score(split[2]), len(split[2]))))
    if not tries:
        return Sheet([], iter(()), 0)
    at, delimiter, titles = tries[rows.likeliest_header([cells for *_, cells in tries], score)]
    rest = chain(top[at + 1 :], lines)
    if delimiter:
        found = _records(rest, delimiter, at + 1)
    else:
        found = Frame(top[at], top[at + 1]).rows(rest, at + 1, merit)
    found = client_banners.without_trim(found, titles, at + 2, framed=not delimiter)
    printed = delimiter in ("", "\t", "|")
    return Sheet(titles, found, rows.count_lines(text), printed=printed, framed=not delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    reader = csv.reader([line[:LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True)
    return next(reader, [])[: limits.MOST_COLUMNS + 1]


def _records(lines: Iterator[str], delimiter: str, skipped: int) -> Rows:
    taken: list[str] = []

    def take() -> Iterator[str]:
        length = 0
        for text in chain(lines, "\n"):  # So a quote that is open at the end spans lines too.
            length = len(text) + (length if taken else 0)
            if length > limits.LONGEST_ROW:
                raise limits.too_long(line)
            taken.append(text)
            yield text

    reader = csv.reader(take(), delimiter=delimiter, skipinitialspace=True)
    while True:
        line = skipped + reader.line_num + 1
        taken.clear()
        try:
            cells = next(reader)
            yield line, OPEN_QUOTE if taken[1:] and _is_misquoted(taken, delimiter) else cells
        except StopIteration:
            return
        except csv.Error:
            raise limits.refusal(
                _("Line %(line)d has a quote that is not closed, or too long a cell.", line=line)
            ) from None


def _is_misquoted(lines: list[str], delimiter: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False
