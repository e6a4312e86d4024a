"""Decides what each column of a table holds: by the admin's choice, its title and its values."""

from collections.abc import Sequence

from ...primitives.i18n import _
from . import status_titles, titles, values, verification
from .guessing import Guess
from .header import (
    EXPIRY,
    NO_CHOICES,
    REST,
    UNVERIFIED,
    VERIFIED_AT,
    Choices,
    Header,
    Unsettled,
    named_values,
    no_username,
    twice,
)
from .titles import IGNORE, SECRETS
from .values import credential_in

# Any number of columns may be read as one of these.
_ADDING_UP = ("active", "disabled", "two_step")


def score(cells: Sequence[str], choices: Choices = NO_CHOICES) -> int:
    """Return how much a row looks like the header."""
    return 0 if any(map(credential_in, cells)) else len(_named(cells, choices))


def is_header(cells: Sequence[str], choices: Choices = NO_CHOICES) -> bool:
    return merit(cells, choices) > 0


def merit(cells: Sequence[str], choices: Choices = NO_CHOICES) -> int:
    """Return 2 for a header with user names, 1 for one with addresses alone, and else 0."""
    named = _named(cells, choices) if score(cells, choices) else set()
    return 2 if "username" in named else int("email" in named)


def _named(cells: Sequence[str], choices: Choices) -> set[str]:
    chosen = {choices.get(titles.key(cell)) for cell in cells} if choices else set()
    meant = {found[0] for found in map(titles.meaning, filter(None, cells)) if found}
    return meant | {column for column in chosen if column}


def settled_header(names: list[str], choices: Choices) -> Header:
    """Return the header of a format whose reader knows its columns. Any can still be ignored."""
    chosen = {at: choices.get(name, name) for at, name in enumerate(names)}
    places, further = _chosen_places(names, [[] for _name in names], chosen)
    if "username" not in places:
        raise no_username(names)
    ignored = [names[at] for at, column in chosen.items() if column == IGNORE]
    return Header(places, len(names), ignored, names, further=further)


def header_of(
    cells: Sequence[str], sample: Sequence[Sequence[str]] = (), choices: Choices = NO_CHOICES
) -> Header:
    """Work out what each column holds, from the titles in `cells` and a sample of the rows."""
    if any(map(credential_in, cells)):  # It is a user's row, which no message may repeat.
        raise no_username([])
    width = max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)
    names: list[str] = []
    for at, name in enumerate(map(titles.shown, cells[:width])):
        is_taken = not name or name.casefold() in map(str.casefold, names)
        names.append(f"{name[:70]} #{at + 1}".strip() if is_taken else name)
    held = [
        [text for row in sample if at < len(row) and (text := row[at].strip())]
        for at in range(width)
    ]
    chosen = {at: choices[key] for at, key in enumerate(map(titles.key, names)) if key in choices}
    places, further = _chosen_places(names, held, chosen)
    free = {at: cells[at] for at in range(width) if at not in chosen}
    Guess(names, held, free, places, further).fill()
    if "username" not in places:
        raise no_username(names, choices)
    used = {*places.values(), *further}
    ignored = [names[at] for at in range(width) if at not in used and cells[at].strip()]
    # A bare "confirmed" may be about the token or the account too, so it is still watched.
    watched = {
        at
        for at, kind in further.items()
        if kind in (VERIFIED_AT, UNVERIFIED) and verification.is_bare(titles.words(names[at]))
    }
    unknown = {at: held[at] for at in free if at not in used - watched and REST not in choices}
    blank = frozenset(column for column, at in places.items() if not held[at])
    waived = tuple(at for at in free if at not in used and REST in choices)
    return Header(places, width, ignored, names, unknown, further, blank, waived)


def _chosen_places(
    names: list[str], held: list[list[str]], chosen: dict[int, str]
) -> tuple[dict[str, int], dict[int, str]]:
    """Place the columns that the admin chose, and return a `Header`'s `places` and `further`."""
    places: dict[str, int] = {}
    further: dict[int, str] = {}
    for at, column in chosen.items():
        is_hex = column == "totp_secret" and values.are_hex(held[at])
        if is_hex and all(map(values.is_hex_key, held[at])):
            column = "totp_hex"
        sense = status_titles.sense_of(names[at]) if column in ("active", "disabled") else None
        if sense and sense.opens != (column == "active"):
            raise _turned_round(names[at], names, opens=sense.opens)
        if sense and sense.is_expiry and not sense.opens:
            further[at] = EXPIRY
        elif named_values(column) or (column in _ADDING_UP and column in places):
            further[at] = column
        elif column in places or (column in SECRETS and places.keys() & SECRETS):
            raise twice(column, names)
        elif column != IGNORE:
            places[column] = at
    return places, further


def _turned_round(title: str, names: list[str], *, opens: bool) -> Unsettled:
    """Return the refusal of a choice that would reverse what a status column's title says."""
    if opens:
        message = _(
            "“%(title)s” says who may log in, so it cannot be read as disabled.", title=title
        )
    else:
        message = _(
            "“%(title)s” says who may not log in, so it cannot be read as active.", title=title
        )
    return Unsettled(message, names, "active" if opens else "disabled")
