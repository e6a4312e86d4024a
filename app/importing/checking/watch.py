"""Looks at each cell that is not imported, and words the questions.

Passing over the wrong column would quietly bring users in without their password or second step,
or let in those who had been shut out.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import compress

from ...primitives import typed
from ...primitives.i18n import _
from ..columns import titles, values
from ..columns.header import Header
from ..findings import Question
from .credentials import CredentialColumn
from .entries import Entry
from .parameters import ParameterColumn
from .statuses import StatusColumn

_MOST_REMEMBERED = 200

# Returns the column that a value may belong in, given the user who was read without it.
Check = Callable[[str, Entry], str | None]


@dataclass(frozen=True)
class Doubt:
    """A column that is not imported, and perhaps should be."""

    title: str
    # The known column that it may stand for.
    column: str
    # Empty if it depends on other rows, and so waits for them.
    message: str = ""
    # True if the title raises the doubt too, and not only one row's value.
    by_title: bool = True


class Watch:
    def __init__(self, header: Header, known: dict[str, StatusColumn] | None = None) -> None:
        """`known` has the other files' columns by title, which are counted together."""
        known = {} if known is None else known
        self._header, read_as = header, header.read_as()
        self._has_secret = bool(header.places.keys() & titles.SECRETS)
        self._flags = [at for at, column in read_as.items() if column == "two_step"]
        # A parameter does nothing in a row without a secret, where a type may name another method.
        idle = ("token_type",) if self._has_secret else titles.PARAMETERS
        watched = [*header.unknown, *(at for at, column in read_as.items() if column in idle)]
        self._columns = {at: _Column(header, at) for at in watched}
        self._statuses = {
            at: known.setdefault(titles.key(header.titles[at]), StatusColumn(header, at))
            for at in header.unknown
            if at not in read_as
        }
        self._waived = {at: StatusColumn(header, at) for at in header.waived}
        # For each of those, a user whom it seems to shut out.
        self._let_in: dict[str, str] = {}

    def questions(self) -> list[Question]:
        """Return the questions about statuses, once every row has been counted."""
        asked = (column.question() for at, column in self._statuses.items() if at in self._columns)
        return list(filter(None, asked))

    def notes(self) -> Iterator[str]:
        for title, name in self._let_in.items():
            yield _(
                "The column “%(title)s” is left out, though it seems to shut out %(name)s and "
                "perhaps others. They arrive active.",
                title=title,
                name=name,
            )

    def doubts(self, row: list[str], entry: Entry, *, is_repeat: bool = False) -> Iterator[Doubt]:
        """Yield what is in doubt about this row. Each column gets a message only once."""
        for at, status in self._statuses.items():
            if status.see(row[at] if at < len(row) else "", entry, is_repeat=is_repeat):
                yield Doubt(status.title, "active")
        for at, status in self._waived.items():
            if at < len(row) and status.see(row[at], entry):
                self._let_in.setdefault(status.title, entry.username)
        for at in self._flags if entry.two_step and not entry.totp_secret else ():
            if at < len(row) and typed.key(row[at]) in values.YES:
                yield Doubt(self._header.titles[at], "two_step")
        for at in compress(range(len(row)), row) if self._columns else ():
            if (watched := self._columns.get(at)) and (found := watched.judge(row[at], entry)):
                title, (column, by_title) = self._header.titles[at], found
                if column == "two_step" or (column in titles.PARAMETERS and not self._has_secret):
                    yield Doubt(title, column)
                    continue
                del self._columns[at]
                message = _not_known(title, column) if by_title else _holds(at + 1, column)
                yield Doubt(title, column, message, by_title)


class _Column:
    def __init__(self, header: Header, at: int) -> None:
        self.credential, self.parameter = CredentialColumn(header, at), ParameterColumn(header, at)
        self.is_unknown = at in header.unknown
        self.checks: list[Check] = [*self.credential.checks]
        self.token_checks: list[Check] = [*self.parameter.checks]
        if self.credential.has_secret and at not in header.unknown:
            self.token_checks = []
        self.harmless: set[str] = set()

    def judge(self, cell: str, entry: Entry) -> tuple[str, bool] | None:
        """Return the column that this cell may belong in, and whether its title says so too."""
        if cell in self.harmless or not (text := cell.strip()):
            return None
        may_have_token = bool(entry.totp_secret or (entry.file and not self.credential.has_secret))
        for check in self.token_checks + self.checks if may_have_token else self.checks:
            if column := check(text[:2000], entry):
                return column, True
        if not self.is_unknown:
            return None
        column = (self.credential if len(text) >= 16 else self.parameter).by_value(text)
        if column is None:
            if not (self.checks or self.token_checks) and len(self.harmless) < _MOST_REMEMBERED:
                self.harmless.update([cell] if len(cell) < 50 else [])
            return None
        if column in titles.PARAMETERS:
            matters = may_have_token
        else:
            matters = column == "password_hash" or not entry.totp_secret
        return (column, False) if matters and typed.key(text[:2000]) != entry.key else None


def _holds(number: int, column: str) -> str:
    if column in titles.PARAMETERS:
        return _("Column %(number)d seems to hold a parameter of the tokens.", number=number)
    return _(
        "Column %(number)d seems to hold a %(column)s. Name it so, or remove it.",
        number=number,
        column=column,
    )


def _not_known(title: str, column: str) -> str:
    message = _(
        "The column “%(title)s” is not known. Name it %(column)s, or remove it.",
        title=title,
        column=column,
    )
    if column == "password_hash":
        message += " " + _("Passwords in plain text are never imported.")
    return message
