"""Cuts a directory entry down to what fits into an account."""

from collections.abc import Callable
from typing import NamedTuple

from ...ldap.entries import Person
from ...primitives import typed
from ...primitives.refusals import Invalid
from .. import fields


class Record(NamedTuple):
    """An account as the directory has it."""

    directory_id: str
    username: str
    name: str
    email: str
    enabled: bool
    password_set: int | None
    given_name: str = ""
    family_name: str = ""


def of(person: Person, held: Record | None = None) -> Record:
    """Return the record for an entry, given the one that Nidan holds.

    The user name is empty if the entry's cannot be used and there is no earlier one.
    """
    username, name, email = (held.username, held.name, held.email) if held else ("", "", "")
    # What has not changed was checked before, and the checks are most of a sync's work.
    if username not in (person.username, typed.name(person.username)) and (
        person.enabled or not _has_made_room(username, person)
    ):
        username = _or_empty(fields.username, person.username) or username
    if person.name != name:
        name = printable(person.name, fields.LONGEST_NAME)
    if email not in person.emails:
        usable = [found for text in person.emails if (found := _or_empty(fields.email, text))]
        email = email if email in usable else next(iter(usable), "")
    stamp = _newer(person.password_set, held.password_set if held else None)
    given, family = person.given_name, person.family_name
    if not held or (given, family) != (held.given_name, held.family_name):
        given, family = (printable(part, fields.LONGEST_NAME) for part in (given, family))
    return Record(person.id, username, name, email, person.enabled, stamp, given, family)


def _has_made_room(username: str, person: Person) -> bool:
    """Say whether the user's name is the entry's with the mark of `mirror.free_name`."""
    stem = username.rpartition("~")[0]
    return bool(stem) and typed.key(person.username).startswith(typed.key(stem))


def printable(text: str, longest: int) -> str:
    """Clean and cut a text to one line. No one is there to be asked for a better one."""
    if not typed.is_printable(text):
        text = "".join(char if typed.is_printable(char) else " " for char in text)
    return typed.line(text)[:longest].strip()


def _or_empty(check: Callable[[str], str], text: str) -> str:
    try:
        return check(text)
    except Invalid:
        return ""


def _newer(seen: int | None, held: int | None) -> int | None:
    """Return the later time of a password change, since a lagging replica shows an older one."""
    if seen is None:
        return held
    return max(seen, held) if seen and held else seen
