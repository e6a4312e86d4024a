"""Reads CSV, TSV and xlsx into numbered rows of text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from . import columns, decoding

MIB = 1024 * 1024
LARGEST_FILE = 64 * MIB
LARGEST_UNPACKED = 256 * MIB
MOST_ROWS = 250_000
MOST_COLUMNS = 200
# How far down the header may be.
HEADER_LINES = 30

# Stands for a spreadsheet's date or error, in which what was typed is lost.
MANGLED = "\ufffd"
# Stands for a row in which a stray quote has swallowed the lines after it.
OPEN_QUOTE = [MANGLED]

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Table:
    header: columns.Header
    rows: Rows
    # For the progress bar.
    estimated_lines: int
    notes: list[str]


def read(content: bytes, encoding: str = "") -> Table:
    if len(content) > LARGEST_FILE:
        raise _refusal(
            _("The file is larger than %(limit)d MiB. Split it.", limit=LARGEST_FILE // MIB)
        )
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise _refusal(
            _("This is an old or password-protected Excel file. Save it as xlsx or CSV.")
        )
    return _workbook(content) if content.startswith(b"PK\x03\x04") else _text(content, encoding)


def _text(content: bytes, encoding: str) -> Table:
    text, inferred = decoding.decode(content, encoding)
    lines = io.StringIO(text.rstrip("\x1a"), newline="")
    estimate = text.count("\n") or text.count("\r")
    top = list(islice(lines, HEADER_LINES))
    tries = [
        (at, delimiter, _cells(line, delimiter))
        for at, line in enumerate(top)
        for delimiter in ",;\t|"
    ]
    at, delimiter, cells = max(
        tries,
        key=lambda attempt: (columns.score(attempt[2]), -attempt[0], len(attempt[2])),
        default=(0, "", []),
    )
    if not columns.is_header(cells):
        raise _no_header()
    note = _(
        "The file was read as %(encoding)s. Check that this is right: %(sample)s",
        encoding=inferred,
        sample=decoding.sample(text),
    )
    rows = _records(chain(top[at + 1 :], lines), delimiter, at + 1)
    return Table(
        columns.header_of(cells), _limited(rows, cells), estimate, [note] if inferred else []
    )


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])


def _records(lines: Iterator[str], delimiter: str, skipped: int) -> Rows:
    taken: list[str] = []

    def take() -> Iterator[str]:
        for text in chain(lines, "\n"):  # So a quote that is open at the end spans lines too.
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
            raise _refusal(
                _("Line %(line)d has a quote that is not closed, or too long a cell.", line=line)
            ) from None


def _is_misquoted(lines: list[str], delimiter: str) -> bool:
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def _workbook(content: bytes) -> Table:
    import openpyxl

    with _reading_workbook():
        # A member cannot unpack to more than it declares: zipfile stops there.
        unpacked = sum(
            member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()
        )
        if unpacked > LARGEST_UNPACKED:
            raise _refusal(
                _(
                    "The file unpacks to more than %(limit)d MiB. Split it.",
                    limit=LARGEST_UNPACKED // MIB,
                )
            )
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        for sheet in book.worksheets:
            estimate, rows = sheet.max_row or 0, _sheet_rows(sheet)
            top = list(islice(rows, HEADER_LINES))
            line, cells = max(top, key=lambda row: columns.score(row[1]), default=(0, []))
            if columns.is_header(cells):
                notes = (
                    [_("Only the sheet “%(title)s” was read.", title=sheet.title)]
                    if len(book.worksheets) > 1
                    else []
                )
                return Table(
                    columns.header_of(cells),
                    _limited(chain(top[line:], rows), cells),
                    estimate,
                    notes,
                )
    raise _no_header()


def _sheet_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # Some programs write wrong ones, which would cut rows off.
    with _reading_workbook():
        for line, row in enumerate(sheet.iter_rows(), start=1):
            yield line, [_as_typed(cell) for cell in row[:MOST_COLUMNS]]


@contextmanager
def _reading_workbook() -> Iterator[None]:
    try:
        yield
    except Invalid:
        raise
    except Exception:  # What openpyxl raises on a damaged file is of every kind.
        raise _refusal(_("The file is damaged, or not an xlsx workbook.")) from None


def _as_typed(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e" or not isinstance(value, str | int | float):
        return MANGLED
    if isinstance(value, str | bool):
        return str(value)
    if abs(value) >= 1e15:  # Excel keeps 15 digits.
        return MANGLED
    if value != int(value):
        return str(value)
    # 7 in the format 000 is what the person sees, and means, as 007.
    return str(int(value)).zfill(
        len(cell.number_format) if re.fullmatch("0+", cell.number_format) else 0
    )


def _limited(rows: Rows, header: list[str]) -> Rows:
    """Without blank rows, and without repeats of the header."""
    count = 0
    for line, cells in rows:
        if "".join(cells).strip() and cells != header:
            count += 1
            yield line, cells
        # A spreadsheet's own limit bounds the blank ones.
        if count > MOST_ROWS or line > 1 << 20:
            raise _refusal(_("The file has more than %(limit)d rows. Split it.", limit=MOST_ROWS))


def _no_header() -> Invalid:
    return _refusal(_("The file has no header row with a username column."))


def _refusal(message: str) -> Invalid:
    return Invalid(message, field="file")
