"""A table's header as it was understood, and the refusals of one that was not."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from ...primitives import typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from . import titles

# What the admin has said: a column, IGNORE or a `status_choice`, by `titles.key`.
Choices = Mapping[str, str]
NO_CHOICES: Choices = MappingProxyType({})
# The key, which no title has, for ignoring every column that is not understood.
REST = "\n"
_STATUS = "status\n"

# Kinds of further column that are read their own way, with the column that the menus show for each.
EXPIRY, VERIFIED_AT, UNVERIFIED = "expiry", "verified_at", "unverified"
_SHOWN_AS = {EXPIRY: "disabled", VERIFIED_AT: "email_verified", UNVERIFIED: "email_verified"}

_WORDS = re.compile(r"(?i)(?:[^\W\d]|[ .\[\]()/・-]|\b2(?:fa|sv)|(?<![^\W_])#?\d{1,3}\b)+")
_PASSPHRASE = re.compile(r"\S+-\S+-\S+|\S*[^\W\d][-_.]\d\d+\S*")


@dataclass(frozen=True)
class Header:
    # The position of each column that is imported.
    places: dict[str, int]
    width: int
    ignored: list[str]
    # One for each position, all different. A column without a title has its number: "#3".
    titles: list[str] = field(default_factory=list)
    # The positions that nobody has decided on, with some of their values.
    unknown: dict[int, list[str]] = field(default_factory=dict)
    # The positions that add to a status or a flag, each with its column or its own kind.
    further: dict[int, str] = field(default_factory=dict)
    # The imported columns that have no value in the first rows.
    blank: frozenset[str] = frozenset()
    # The positions that would be `unknown` if the admin had not chosen to ignore the rest.
    waived: tuple[int, ...] = ()

    def read_as(self) -> dict[int, str]:
        """Return the column that each imported position is read as."""
        further = {
            at: "disabled" if named_values(kind) else _SHOWN_AS.get(kind, kind)
            for at, kind in self.further.items()
        }
        return {at: column for column, at in reversed(self.places.items())} | further


def status_choice(deactivated: Iterable[str]) -> str:
    """Return the choice that reads a column as a status, in which these values mean deactivated."""
    return _STATUS + "\n".join(map(typed.key, deactivated))


def named_values(choice: str) -> list[str]:
    return choice.split("\n")[1:] if choice.startswith(_STATUS) else []


class Unsettled(Invalid):
    """A header that can be read once the admin says what one of its columns holds."""

    def __init__(self, message: str, found: list[str], column: str) -> None:
        super().__init__(message, field="file")
        self.titles, self.column = found, column


def twice(column: str, names: list[str]) -> Unsettled:
    message = _("The header has the column %(column)s twice.", column=column)
    return Unsettled(message, names, column)


def no_username(names: list[str], choices: Choices = NO_CHOICES) -> Unsettled:
    """Return the refusal that lists the titles.

    The row may be no header at all, but a user with a password. So only what reads as a title is
    repeated, and anything else goes by its number.
    """
    message = _("The file has no header row with a username column.")
    stems = Counter(name.rstrip("0123456789") for name in names)
    is_user = any(re.fullmatch(r"\S+@\S+\.\w+", name) for name in names)
    shown = {
        at: name
        for at, name in enumerate(names)
        if titles.key(name) in choices or (not is_user and _reads_as_title(name, stems))
    }
    if shown:
        listed = [shown.get(at, f"#{at + 1}") for at in range(len(names[:50]))]
        found = ", ".join(listed) + (", …" if names[50:] else "")
        message += " " + _("The titles found are: %(titles)s.", titles=found)
    return Unsettled(message, list(shown.values()), "username")


def _reads_as_title(name: str, stems: Counter[str]) -> bool:
    stem = name.rstrip("0123456789")
    text = stem if stems[stem] > 1 else name  # Numbered ones, such as Field1 and Field2.
    is_words = _WORDS.fullmatch(text) is not None and not _PASSPHRASE.fullmatch(text)
    return is_words or titles.meaning(name) is not None
