"""Clean-up of text as people type and paste it, on any keyboard."""

import re
import unicodedata
from typing import Literal

# The most characters of a code or a key, as typed.
LONGEST_CODE = 200
# A Japanese keyboard types the long-vowel mark for the hyphen key; NFKC leaves it as it is.
_SEPARATORS = "ー−_.,・、。"
# Unicode's Default_Ignorable_Code_Point, which `unicodedata` does not have.
_IGNORABLE = re.compile(
    r"[\xad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e"
    r"\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0\ufff0-\ufff8\U0001bca0-\U0001bca3"
    r"\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)
# No field is longer than this, so a longer text is either refused or split and cleaned again.
_LONGEST_WHOLE = 1024
_PIECE = 64


def normal(form: Literal["NFC", "NFD", "NFKC"], text: str) -> str:
    """Return the text in a Unicode form, in time that grows only in step with its length.

    Sorting a run of combining marks takes the square of its length, so a long text goes in pieces.
    """
    if text.isascii() or len(text) <= _LONGEST_WHOLE:
        return unicodedata.normalize(form, text)  # noqa: TID251
    return "".join(normal(form, text[at : at + _PIECE]) for at in range(0, len(text), _PIECE))


def line(text: str) -> str:
    """Return the text as it was written, but on one line and without spaces around it."""
    return " ".join(normal("NFC", text).split())


def name(text: str) -> str:
    """Return an identifier in its plain width, without the invisible marks of a paste."""
    if not text.isascii():
        visible = "".join(char for char in text if unicodedata.category(char) != "Cf")
        text = normal("NFKC", visible)
    return " ".join(text.split())


def visible(text: str) -> str:
    """Return an identifier as `name` does, and without anything else that may show as nothing."""
    return name(text if text.isascii() else _IGNORABLE.sub("", text))


def key(text: str) -> str:
    """Return what all spellings of a word have in common. For users, see `identity`."""
    return name(name(text).casefold())


def compact(text: str) -> str:
    """Return a code or a key in upper-case ASCII where possible, without spaces and separators."""
    return "".join(
        str(unicodedata.decimal(char, char))
        for char in name(text).upper()
        if char != " " and char not in _SEPARATORS and unicodedata.category(char) != "Pd"
    )


def is_storable(text: str) -> bool:
    """Say whether the text is free of NUL and lone surrogates, which no database can hold."""
    return "\0" not in text and (
        text.isascii() or not any("\ud800" <= char <= "\udfff" for char in text)
    )


def is_printable(text: str) -> bool:
    return text.isprintable() or not any(
        unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") for char in text
    )
