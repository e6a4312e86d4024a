"""What a plan tells the admin, beside the users in it."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Share:
    """The users who have one value in a column."""

    # Empty for a value that may be a secret, and for the rest of too many values.
    value: str
    count: int
    example: str


@dataclass(frozen=True)
class Question:
    """Something about a column that stops the import until the admin maps or ignores one."""

    message: str
    # Empty if the question is not about one particular title.
    title: str
    # What that title may hold, or the column that the file needs. Empty if there is no guess.
    column: str
    # The column's values, if it may be a status.
    shares: tuple[Share, ...] = ()


@dataclass(frozen=True)
class Problem:
    line: int
    column: str | None
    message: str
    # Empty in an import of one file.
    file: str = ""
    # Set if a choice about a column would settle it.
    question: Question | None = None
    # The row's user, the file's own title for the column, and the cell, if each is safe to show.
    username: str = ""
    title: str = ""
    value: str = ""


@dataclass(frozen=True)
class Reading:
    """How one title was read, for the preview's menus."""

    title: str
    # One of `titles.COLUMNS`, `IGNORE` or `NAMED`. None until the header is understood.
    column: str | None
    # The import waits for a choice about this one.
    is_asked: bool = False


def listed(names: Sequence[str], most: int = 20) -> str:
    """Return the first names, and the count of the others."""
    return ", ".join(names[:most]) + (f" (+{len(names) - most})" if len(names) > most else "")
