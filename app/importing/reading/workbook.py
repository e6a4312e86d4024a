"""Reads the cells of an xlsx workbook as the person who typed them sees them."""

import re
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cache
from itertools import chain, takewhile

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits
from . import rows
from .rows import MANGLED, Rows, Score, Sheet
from .xlsx_parts import Attributes, Package, damaged

# What `placing.merit` gives a header with user names. No later sheet can do better.
FULL_MERIT = 2

# Excel's own limits are 16,384 columns and about 250 number formats.
_MOST_CELLS = 16_384
_MOST_FORMATS = 100_000
# Each style is kept as the count of digits that it pads numbers to, or as this for a date.
_DATE = 255
_LAST_DAY = 2_958_465


def read(content: bytes, score: Score, merit: Score) -> Sheet:
    """Return the sheet whose header has the most merit; of equals, the first."""
    with _reading():
        book, headers = _Book(Package(content)), []
        for part in book.sheets:
            top = list(takewhile(lambda row: row[0] <= limits.HEADER_LINES, book.rows(part)))
            if top:
                line, titles = top[rows.likeliest_header([cells for _line, cells in top], score)]
                headers.append((merit(titles), part, line, titles))
                headers = [max(headers, key=lambda header: header[0])]
                if headers[0][0] == FULL_MERIT:
                    break
        if not headers:
            return Sheet([], iter(()), 0)
        [(_merit, part, line, titles)] = headers
        note = _("Only the sheet “%(title)s” was read.", title=book.sheets[part])
        below = (row for row in book.rows(part) if row[0] > line)
        return Sheet(titles, below, book.count_rows(part), [note] if len(book.sheets) > 1 else [])


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Invalid:
        raise
    except Exception:  # On a damaged file, zipfile, zlib and expat raise errors of every kind.
        raise damaged() from None


class _Text:
    """Collects the text of one cell or shared string, without the readings given over kanji."""

    def __init__(self) -> None:
        self.text, self._wanted, self._reading = "", False, False

    def start(self, tag: str) -> None:
        self._reading |= tag == "rPh"
        self._wanted = tag in ("t", "v") and not self._reading

    def end(self, tag: str) -> None:
        self._wanted = False
        self._reading &= tag != "rPh"

    def add(self, text: str) -> None:
        if self._wanted:
            self.text += text
            if len(self.text) > limits.LONGEST_ROW:
                raise limits.refusal(_("The workbook has a cell that is longer than 1 MiB."))

    def take(self) -> str:
        text, self.text = self.text, ""
        return text.replace("_x000D_", "\r").replace("_x005F_", "_") if "_x0" in text else text


class _Book:
    def __init__(self, package: Package) -> None:
        self._package = package
        main = dict(package.related("").values())["officeDocument"]
        related = package.related(main)
        self.sheets = {
            related[sheet["id"]][1]: sheet["name"][:40]
            for sheet in package.elements(main, "sheet")
            if related.get(sheet.get("id", ""), ("", ""))[0] == "worksheet"
        }
        # Millions of short strings would take several times their size as objects.
        self._strings, self._ends = bytearray(), array("I", [0])
        self._styles = bytearray()
        parts = {kind: part for kind, part in related.values() if part in package.parts}
        if "sharedStrings" in parts:
            self._read_strings(parts["sharedStrings"])
        if "styles" in parts:
            self._read_styles(parts["styles"])

    def count_rows(self, part: str) -> int:
        """Count the rows that have values without parsing, to refuse too many of them at once."""
        count = 0
        for chunk in self._package.chunks(part):
            count += sum(b"v>" in row or b"is>" in row for row in chunk.split(b"row>")[:-1])
            if count > limits.MOST_ROWS + limits.HEADER_LINES:
                raise limits.too_many_rows()
        return count

    def rows(self, part: str) -> Rows:
        done: list[tuple[int, list[str]]] = []
        cells: list[str] = []
        text, cell = _Text(), Attributes()
        line = place = length = total = 0

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal cell, cells, line, place, length
            if tag == "c":
                cell, before = attributes, place
                place = _place(cell["r"].rstrip("0123456789")) if "r" in cell else place + 1
                if not before < place <= _MOST_CELLS:
                    raise limits.too_wide(line) if place > _MOST_CELLS else damaged()
            elif tag == "row":
                line, before = int(float(attributes.get("r", line + 1))), line
                cells, place, length = [], 0, 0
                if not before < line <= limits.MOST_LINES:
                    raise limits.too_many_rows() if line > before else damaged()
            else:
                text.start(tag)

        def end(tag: str) -> None:
            nonlocal length, total
            if tag == "row":
                done.append((line, cells))
            elif tag != "c":
                text.end(tag)
            elif text.text and (value := self._as_typed(cell, text.take())):
                length, total = length + len(value), total + len(value)
                if place > limits.MOST_COLUMNS:
                    raise limits.too_wide(line)
                if length > limits.LONGEST_ROW:
                    raise limits.too_long(line)
                if total > limits.LARGEST_UNPACKED:  # A shared string counts each time.
                    raise limits.unpacks_too_far()
                cells.extend(chain([""] * (place - 1 - len(cells)), [value]))

        with _reading():
            for _pause in self._package.parse(part, start, end, text.add):
                yield from done
                done.clear()

    def _as_typed(self, cell: Attributes, text: str) -> str:
        kind = cell.get("t", "n")
        if kind == "s":
            return self._strings[self._ends[int(text)] : self._ends[int(text) + 1]].decode()
        if kind == "b":
            return str(bool(int(text)))
        if kind != "n":
            return MANGLED if kind in ("e", "d") else text
        style, number = int(cell.get("s") or 0), float(text)
        digits = self._styles[style] if style < len(self._styles) else 0
        if digits == _DATE and 1 <= number <= _LAST_DAY:  # What was typed is lost, but not the day.
            return f"{MANGLED}{date(1899, 12, 30) + timedelta(int(number))}"
        if digits == _DATE or abs(number) >= 1e15:  # Excel keeps 15 digits.
            return MANGLED
        # 7 in the format 000 is what the person sees, and means, as 007.
        return str(int(number)).zfill(digits) if number.is_integer() else str(number)

    def _read_strings(self, part: str) -> None:
        text = _Text()

        def end(tag: str) -> None:
            text.end(tag)
            if tag == "si":
                self._strings += text.take().encode()
                self._ends.append(len(self._strings))

        for _pause in self._package.parse(part, lambda tag, _all: text.start(tag), end, text.add):
            pass

    def _read_styles(self, part: str) -> None:
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        def digits_of(code: str) -> int:
            if is_date_format(code):
                return _DATE
            return min(len(code), _DATE - 1) if re.fullmatch("0+", code) else 0

        formats = {str(number): digits_of(code) for number, code in BUILTIN_FORMATS.items()}
        # The dates and times of East Asian locales (ECMA-376, part 1, section 18.8.30).
        formats |= dict.fromkeys(map(str, chain(range(27, 37), range(50, 59))), _DATE)
        section = ""

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal section
            if tag == "xf" and section == "cellXfs":
                self._styles.append(formats.get(attributes.get("numFmtId", ""), 0))
            elif tag == "numFmt" and section == "numFmts" and len(formats) < _MOST_FORMATS:
                formats[attributes["numFmtId"][:10]] = digits_of(attributes["formatCode"][:255])
            elif tag in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs"):
                section = tag

        for _pause in self._package.parse(part, start):
            pass


@cache
def _place(letters: str) -> int:
    """Return the number of a column, which is 1 for A."""
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise damaged()
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))
