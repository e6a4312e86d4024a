"""Checks of the new users that need all the files to have been joined."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from sqlalchemy import select

from ...accounts import fields
from ...admin.authority import RESERVED
from ...primitives.i18n import _
from ...primitives.identity import address_key
from ...primitives.refusals import Invalid
from ...store.database import db
from ...store.models import Group
from ..columns import values
from ..findings import Problem, Question, listed
from .end_dates import UNCLEAR
from .entries import Entry

# Of users who share an address or a bare name, only so many are compared.
_MOST_ALIKE = 5


def reserved(new: list[Entry], addresses: set[str]) -> list[Problem]:
    """Refuse each name and address that the importing admin may not hand out."""
    return [
        Problem(entry.line, column, _(RESERVED), entry.file, username=entry.username)
        for entry in (new if addresses else ())
        for column, text in (("username", entry.username), ("email", entry.email))
        if address_key(text) in addresses
    ]


def directory_groups(new: Sequence[Entry]) -> Iterator[Problem]:
    """Refuse each membership of a group whose members the directory decides."""
    theirs = set(db.session.scalars(select(Group.key).where(Group.directory_id.is_not(None))))
    for entry in new if theirs else ():
        for key in theirs.intersection(entry.groups):
            message = _("The directory decides who is in %(name)s.", name=entry.groups[key])
            yield Problem(entry.line, "groups", message, entry.file, username=entry.username)


def misplaced(new: Sequence[Entry]) -> Iterator[Problem]:
    """Refuse a secret or a status that another file lists under a variant of a user's name.

    The join would miss it, and the user would come in without it.
    """
    lone: dict[str, list[Entry]] = {}
    for entry in new:
        has_news = entry.totp_secret or entry.two_step or not entry.active
        if entry.file and has_news and not entry.password_hash:
            for name in _names(entry):
                alike = lone.setdefault(name, [])
                alike += [entry] * (len(alike) < _MOST_ALIKE)
    found: dict[str, Problem] = {}
    for owner in new if lone else ():
        for entry in (entry for name in _names(owner) for entry in lone.get(name, ())):
            if entry.file != owner.file and _is_missed(entry, owner):
                message = _(
                    "This seems to be the user %(name)s, but files are joined by user name. Name "
                    "the user alike in both.",
                    name=owner.username,
                )
                problem = Problem(entry.line, "username", message, entry.file, None, entry.username)
                found.setdefault(entry.key, problem)
    yield from found.values()


def _names(entry: Entry) -> set[str]:
    """Return the names that a user may go by: with and without a domain, and their address."""
    return {entry.key, _bare(entry.key), address_key(entry.email)} - {""}


def _bare(key: str) -> str:
    return key.rpartition("\\")[2].partition("@")[0]


def _is_missed(entry: Entry, owner: Entry) -> bool:
    """Tell whether the entry may be the owner's, and says something that the owner lacks."""
    is_address = entry.key == address_key(owner.email) or owner.key == address_key(entry.email)
    is_alike = entry.key == _bare(owner.key) or owner.key == _bare(entry.key)
    is_alike |= bool(entry.email) and address_key(entry.email) == address_key(owner.email)
    loses_step = not owner.totp_secret and (entry.totp_secret or entry.two_step)
    is_lost = loses_step or (owner.active and not entry.active)
    return bool(is_lost and (is_address or (is_alike and owner.password_hash)))


def with_address(entry: Entry) -> Entry:
    """Fill a blank address from a user name that is one."""
    if not entry.email and values.ADDRESS.fullmatch(entry.username):
        with suppress(Invalid):
            return replace(entry, email=fields.email(entry.username))
    return entry


def lost_second_steps(new: Sequence[Entry], told: Mapping[str, str]) -> Iterator[Question]:
    """Ask about each column that told of a user's second step, if no file had its secret."""
    lost: dict[str, list[str]] = {}
    for entry in new if told else ():
        if entry.password_hash and not entry.totp_secret and (title := told.get(entry.key)):
            lost.setdefault(title, []).append(entry.username)
    for title, names in lost.items():
        message = _(
            "These users have a second step whose secret is in no file, and would log in by "
            "password alone: %(names)s. Add the file of secrets, or ignore the column “%(title)s”.",
            names=listed(names),
            title=title,
        )
        yield Question(message, title, "")


def loose_parameters(new: Sequence[Entry], told: Mapping[str, str]) -> Iterator[Question]:
    """Ask about each column that gave a user's token a parameter, in a file without secrets."""
    found = (told.get(entry.key) for entry in (new if told else ()) if entry.totp_secret)
    for title in dict.fromkeys(filter(None, found)):
        message = _(
            "The column “%(title)s” seems to hold a parameter of tokens whose secrets are in "
            "another file. Move it to that file, or ignore it.",
            title=title,
        )
        yield Question(message, title, "")


def notes(new: Sequence[Entry]) -> Iterator[str]:
    bare = [entry for entry in new if not entry.totp_secret]
    if names := listed([e.username for e in bare if e.two_step and not e.password_hash]):
        yield _("The second step of these users does not come along: %(names)s", names=names)
    if names := listed([entry.username for entry in bare if entry.unconfirmed]):
        yield _("These users' secrets were not in use, and are left out: %(names)s", names=names)
    is_joined = any(entry.file and entry.password_hash for entry in new)
    lone = [e.username for e in new if is_joined and e.totp_secret and not e.password_hash]
    if lone:
        yield _(
            "These users have a secret, but no password in any file: %(names)s", names=listed(lone)
        )


def unclear_ends(found: Iterable[Entry]) -> Iterator[str]:
    if names := listed(
        [entry.username for entry in found if entry.ends == UNCLEAR and entry.active]
    ):
        yield _(
            "These users get no last day, since their expiry is not written as year, month and "
            "day: %(names)s",
            names=names,
        )


class DirectoryRows:
    """Picks out the directory users in Nidan's own export. As local ones they could not log in."""

    def __init__(self, titles: list[str]) -> None:
        self._at = titles.index("source") if "source" in titles else None
        self._count = 0

    def takes(self, row: list[str]) -> bool:
        found = self._at is not None and row[self._at : self._at + 1] == ["directory"]
        self._count += found
        return found

    def notes(self) -> list[str]:
        note = _("Left to the directory, which brings them itself: %(count)d", count=self._count)
        return [note] if self._count else []
