"""Groups. One comes to be when it is first named, and keeps that spelling."""

import re
from collections.abc import Iterable

from sqlalchemy import select

from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.database import db, transaction
from ..store.models import Group
from . import fields

MOST_GROUPS = 50
LONGEST_GROUP = 64


def parse(texts: Iterable[str]) -> dict[str, str]:
    """Names by key. Each text may list several, between commas, semicolons or line ends."""
    names: dict[str, str] = {}
    for text in texts:
        for part in re.split("[,;、\r\n]", "\n".join(map(typed.name, text.splitlines()))):
            if name := fields.short_text(part, "groups", LONGEST_GROUP):
                names.setdefault(typed.key(name), name)
    if len(names) > MOST_GROUPS:
        raise Invalid(_("Name at most %(limit)d groups.", limit=MOST_GROUPS), field="groups")
    return names


def named(names: dict[str, str]) -> list[Group]:
    """The groups for what `parse` gave, created as needed."""
    if not names:
        return []
    with transaction("groups"):
        found = {group.key: group for group in every() if group.key in names}
        created = [Group(key=key, name=name) for key, name in names.items() if key not in found]
        db.session.add_all(created)
    return sorted([*found.values(), *created], key=lambda group: group.key)


def every() -> list[Group]:
    return list(db.session.scalars(select(Group).order_by(Group.key)))


def listed(groups: Iterable[Group]) -> str:
    return ", ".join(group.name for group in groups)
