"""Turns a file of any supported format into a header and numbered rows of text."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from ..primitives.i18n import _
from . import limits
from .checking import nulls_and_arrays, stray_rows
from .columns import placing
from .columns.header import NO_CHOICES, Choices, Header
from .limits import LARGEST_FILE, MIB, MOST_COLUMNS, MOST_ROWS
from .reading import authelia, decoding, keycloak, lists, other_formats, text_tables, workbook
from .reading.rows import Rows, Score, Sheet

# How much of a file tells its format, and how much tells what its columns hold.
_TOP = 32 * 1024
_SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Table:
    header: Header
    rows: Rows
    # For the progress bar.
    estimated_lines: int
    # Complete once the rows have been read.
    notes: list[str]
    realms: dict[str, bool] = field(default_factory=dict)


def read(content: bytes, encoding: str = "", choices: Choices = NO_CHOICES) -> Table:
    if len(content) > LARGEST_FILE:
        raise limits.too_large()
    other_formats.refuse_bytes(content)
    if content.startswith(b"PK\x03\x04"):
        return _table(workbook.read(content, *_judges(choices)), choices)
    text, inferred = decoding.decode(content, encoding)
    text = _unfenced(text.rstrip("\x1a"))
    if not text or text.isspace():
        raise limits.refusal(_("The file is empty. Export the users again."))
    reader = _reader(text, choices)
    sheet = reader()
    if sheet.estimated_rows > MOST_ROWS:  # Counting is quick, and checking each user is not.
        for _row in _limited(reader()):
            pass
    if inferred:
        sheet.notes.append(
            _(
                "The file was read as %(encoding)s. Check that this is right: %(sample)s",
                encoding=inferred,
                sample=decoding.sample(text),
            )
        )
    return _table(sheet, choices)


def _judges(choices: Choices) -> tuple[Score, Score]:
    return partial(placing.score, choices=choices), partial(placing.merit, choices=choices)


def _unfenced(text: str) -> str:
    """Return the text without the Markdown fence that comes with a copy from a page or a chat."""
    opening, closing = re.match(r"```\w*", text), text.rfind("```", -20)
    return text[opening.end() : closing] if opening and closing > 0 else text


def _reader(text: str, choices: Choices) -> Callable[[], Sheet]:
    """Recognise the text's format, and return a function that reads it from the start."""
    top = re.sub("\r\n?", "\n", text[:_TOP])
    if authelia.is_authelia(top):
        return partial(authelia.read, text, top)
    if keycloak.is_json(top):
        return partial(keycloak.read, text)
    if lists.is_uris(top):
        return partial(lists.read_uris, text)
    as_table = partial(text_tables.read, text, *_judges(choices))
    # What a cell of a table holds must not make it pass for another format.
    if placing.score(next(iter(top.splitlines()), "").split(","), choices) == 0:
        other_formats.refuse_text(top)
        if lists.is_htpasswd(top):
            return partial(lists.read_htpasswd, text)
    if not placing.is_header(as_table().titles, choices):
        other_formats.refuse_headless(top)
    return as_table


def _table(sheet: Sheet, choices: Choices) -> Table:
    if any(sheet.titles[MOST_COLUMNS:]):
        raise limits.too_wide(1)
    rows, sample, size = _limited(sheet), [], 0
    for row in rows:
        sample.append(row)
        size += sum(map(len, row[1]))
        if len(sample) == _SAMPLE_ROWS or size > MIB:
            break
    if sheet.settled:
        header = placing.settled_header(sheet.titles, choices)
        return Table(header, chain(sample, rows), sheet.estimated_rows, sheet.notes, sheet.realms)
    first = [nulls_and_arrays.without_nulls(cells) for _line, cells in sample]
    header = placing.header_of(sheet.titles, first, choices)
    tidy = nulls_and_arrays.Tidy(sheet, header, first)
    found = (
        (line, tidy.row(stray_rows.unless_header(header, cells)))
        for line, cells in chain(sample, rows)
    )
    return Table(header, found, sheet.estimated_rows, sheet.notes)


def _limited(sheet: Sheet) -> Rows:
    """Yield the rows without blank ones and repeats of the header, up to the limits."""
    count = 0
    for line, cells in sheet.rows:
        if len(cells) > MOST_COLUMNS:
            if "".join(cells[MOST_COLUMNS:]).strip():
                raise limits.too_wide(line)
            del cells[MOST_COLUMNS:]
        if sheet.settled or ("".join(cells).strip() and cells != sheet.titles):
            if (count := count + 1) > MOST_ROWS:
                raise limits.too_many_rows(MOST_ROWS)
            yield line, cells if sheet.settled else stray_rows.unless_total(cells)
