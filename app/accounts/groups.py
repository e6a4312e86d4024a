"""Groups, and typed lists of them. A local group is created when first named, in that spelling."""

import re
from collections.abc import Iterable, Iterator, Sized
from itertools import pairwise

from sqlalchemy import select

from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.database import db, transaction
from ..store.models import Group
from . import fields

MOST_GROUPS = 50
LONGEST_GROUP = 64
LONGEST_DIRECTORY_GROUP = 256
LOCK = "groups"

_SEPARATOR = re.compile("[,;、]")
# A name in quotes, in which a quote is doubled, that stands between two separators.
_QUOTED = re.compile(r'(?:^|(?<=[,;、])) ?"((?:[^"]|"")*)" ?(?=[,;、]|$)')
# A directory group's name is recognised without quotes if it has up to this many parts.
_MOST_PARTS = 4
# A list with more lines and separators than this is refused unread.
_MOST_PIECES = 1000
_MOST_NAMED = 10


def split(texts: Iterable[str]) -> dict[str, str]:
    """Return names by key, without looking any up.

    Each text may list several, between commas, semicolons or line ends. A name in double quotes
    may hold those separators.
    """
    return _by_key(
        name
        for piece, whole in _pieces(texts)
        for name in ([_checked(piece, True)] if whole else map(_checked, _SEPARATOR.split(piece)))
    )


def parse(texts: Iterable[str]) -> dict[str, str]:
    """Return names by key as `split` does, but keep an existing group's name whole.

    A directory group's name may hold a separator, and is recognised even without quotes.
    """
    return _by_key(
        name
        for piece, whole in _pieces(texts)
        for name in ([_checked(piece, True)] if whole else _names_in(piece))
    )


def _pieces(texts: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """Yield each quoted name and each stretch between two, and whether it was quoted."""
    for text in texts:
        lines = text.splitlines()
        if len(lines) + len(_SEPARATOR.findall(text)) > _MOST_PIECES:
            raise _too_many()
        for line in dict.fromkeys(map(typed.name, lines)):
            for index, piece in enumerate(_QUOTED.split(line) if '"' in line else [line]):
                yield (piece.replace('""', '"'), True) if index % 2 else (piece, False)


def _names_in(text: str) -> Iterator[str]:
    """Yield the names in unquoted text, rejoining parts that spell an existing group's name."""
    cuts = [-1, *(match.start() for match in _SEPARATOR.finditer(text)), len(text)]
    parts = [text[start + 1 : end] for start, end in pairwise(cuts)]
    if len(parts) > MOST_GROUPS * _MOST_PARTS or not typed.is_storable(text):
        yield from map(_checked, parts)
        return
    runs = {
        (first, last): text[cuts[first] + 1 : cuts[last]]
        for first in range(len(parts))
        for last in range(first + 1, min(first + _MOST_PARTS, len(parts)) + 1)
    }
    known = _existing({typed.key(run) for run in runs.values()})
    first = 0
    while first < len(parts):
        ends = [
            end for (start, end), run in runs.items() if start == first and typed.key(run) in known
        ]
        last = max(ends, default=first + 1)
        name = _checked(runs[first, last], bool(ends))
        if last > first + 1 and all(typed.key(part) in known for part in parts[first:last]):
            message = _(
                "%(name)s may be one group or several. Put each name in double quotes.", name=name
            )
            raise Invalid(message, field="groups")
        yield name
        first = last


def _checked(name: str, long: bool = False) -> str:
    return fields.short_text(name, "groups", LONGEST_DIRECTORY_GROUP if long else LONGEST_GROUP)


def _by_key(found: Iterable[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for name in filter(None, found):
        names.setdefault(typed.key(name), name)
        require_few(names)
    return names


def require_few(groups: Sized) -> None:
    if len(groups) > MOST_GROUPS:
        raise _too_many()


def _too_many() -> Invalid:
    return Invalid(_("Name at most %(limit)d groups.", limit=MOST_GROUPS), field="groups")


def _existing(keys: Iterable[str]) -> dict[str, Group]:
    wanted, found = list(keys), dict[str, Group]()
    for start in range(0, len(wanted), 1000):
        rows = db.session.scalars(select(Group).where(Group.key.in_(wanted[start : start + 1000])))
        found |= {group.key: group for group in rows}
    return found


def named(names: dict[str, str]) -> list[Group]:
    """Return the groups for what `parse` gave, and create local ones as needed."""
    if not names:
        return []
    with transaction(LOCK):
        found = _existing(names)
        created = [Group(key=key, name=name) for key, name in names.items() if key not in found]
        for group in created:
            # Only the directory makes such names, so this one is misspelt.
            if _SEPARATOR.search(group.name) or len(group.name) > LONGEST_GROUP:
                message = _("There is no group named %(name)s.", name=group.name)
                raise Invalid(message, field="groups")
        db.session.add_all(created)
        db.session.info.setdefault("groups_made", []).extend(group.key for group in created)
    return sorted([*found.values(), *created], key=lambda group: group.key)


def word_on_new() -> str:
    """Name, once, the groups that this request or command has made: one may be a typing error."""
    names = [
        quoted(group.name) for group in _existing(db.session.info.pop("groups_made", ())).values()
    ]
    listed_ = ", ".join(sorted(names)[:_MOST_NAMED] + ["…"] * (len(names) > _MOST_NAMED))
    return _("New groups were made: %(names)s", names=listed_) if names else ""


def local(names: dict[str, str]) -> list[Group]:
    """Return the groups as `named` does, but refuse a directory's: it decides their members."""
    with transaction(LOCK):
        require_local(found := named(names))
    return found


def require_local(groups: Iterable[Group]) -> None:
    for group in groups:
        if group.directory_id:
            message = _("The directory decides who is in %(name)s.", name=group.name)
            raise Invalid(message, field="groups")


def every() -> list[Group]:
    return list(db.session.scalars(select(Group).order_by(Group.key)))


def listed(groups: Iterable[Group]) -> str:
    """Join the names so that `parse` reads the same groups back."""
    return ", ".join(map(quoted, (group.name for group in groups)))


def quoted(name: str) -> str:
    """Put a name in quotes if a list would otherwise split or refuse it."""
    if _SEPARATOR.search(name) or name.startswith('"') or len(name) > LONGEST_GROUP:
        return '"' + name.replace('"', '""') + '"'
    return name
