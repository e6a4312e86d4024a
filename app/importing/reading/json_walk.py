"""Walks a JSON text one member at a time, since parsed whole it can take 20 times its size."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits

# A realm's other parts, such as its clients, are parsed only to be passed over.
LONGEST_PART = 8 * limits.MIB

_SPACE = re.compile(r"\s*")
_DECODER = json.JSONDecoder()


class Walk:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._line, self._counted = 1, 0

    @property
    def next(self) -> str:
        """Return the first character of what comes next, or none at the end."""
        self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
        return self._text[self._at : self._at + 1]

    @property
    def line(self) -> int:
        if self.next:
            self._line += self._text.count("\n", self._counted, self._at)
            self._counted = self._at
        return self._line

    def value(self, longest: int = LONGEST_PART) -> Any:
        """Parse the next value, from a slice of the text that grows until the value fits."""
        line, size = self.line, 4096
        while True:
            size = min(size, longest)
            try:
                value, length = _DECODER.raw_decode(self._text[self._at : self._at + size])
            except (ValueError, RecursionError) as error:
                if size == longest or self._at + size >= len(self._text):
                    raise self.broken(line + getattr(error, "lineno", 1) - 1) from None
                size *= 4
            else:
                self._at += length
                return value

    def items(self) -> Iterator[None]:
        """Stop at each item of an array. The caller reads it."""
        return self._between("[", "]")

    def keys(self) -> Iterator[str]:
        """Yield each key of an object. The caller reads its value."""
        for _member in self._between("{", "}"):
            key = self.value(limits.LONGEST_ROW)
            self._take(":")
            yield str(key)

    def broken(self, line: int = 0) -> Invalid:
        message = _("The JSON is not valid, or too long, at line %(line)d.", line=line or self.line)
        return limits.refusal(message)

    def _between(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.next != closing:
            yield
            while self.next == ",":
                self._take(",")
                yield
        self._take(closing)

    def _take(self, mark: str) -> None:
        if self.next != mark:
            raise self.broken()
        self._at += 1
