"""Who else has a claim to a user name or an address. Apps take each for one person.

A verified address and a user name claim each other too, since some apps take one for the other.
"""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from sqlalchemy import Select, select
from sqlalchemy.orm import InstrumentedAttribute

from ..primitives import identity
from ..primitives.i18n import _
from ..store import bulk
from ..store.database import db
from ..store.models import FormerName, User


class Held(NamedTuple):
    """The keys of a user's name and of their verified address."""

    name: str = ""
    address: str = ""


NOTHING = Held()


def held_by(user: User) -> Held:
    return Held(user.username_key, user.email_key if user.email_verified else "")


def on_names(keys: Collection[str], user_id: int = 0) -> dict[str, str]:
    """Say, for each of these names' keys that someone other than this user has a claim to, why."""
    former = _("That name was an earlier user's, and apps may take this account for theirs.")
    found = {key: former for key, holder in former_holders(keys).items() if holder != user_id}
    return found | _verified(keys, user_id)


def on_addresses(keys: Collection[str], user_id: int = 0) -> dict[str, str]:
    """Say, for each of these addresses' keys that someone other than this user has, why."""
    others = select(User.username_key).where(User.id != user_id)
    named = _("That address is another account's user name, and apps may take the two for one.")
    found = {key: named for (key,) in _among(others, User.username_key, keys)}
    return found | _verified(keys, user_id)


def warnings(user: User, before: Held = NOTHING) -> list[str]:
    """Say what claims others have to the name or the address that the user has just been given."""
    now = held_by(user)
    found = on_names({now.name} - {before.name}, user.id)
    found |= on_addresses({now.address} - {before.address, ""}, user.id)
    return list(found.values())


def reserve_name(user: User) -> None:
    """Keep the name that the user gives up, if any app may know them by it."""
    if user.last_login_at is not None:
        db.session.merge(FormerName(key=identity.name_key(user.username), user_id=user.id))


def former_holders(keys: Collection[str]) -> dict[str, int]:
    """Return, for each of these keys that is reserved, the id of the user who gave it up."""
    return dict(_among(select(FormerName.key, FormerName.user_id), FormerName.key, keys))


def shared() -> list[tuple[str, list[str]]]:
    """List each key that is the name or verified address of several users, with their names."""
    holders: dict[str, list[str]] = {}
    everyone = select(User.username, User.email_key, User.email_verified).order_by(User.id)
    for name, address, verified in db.session.execute(everyone):
        for key in {identity.name_key(name), address if verified else ""} - {""}:
            holders.setdefault(key, []).append(name)
    return sorted((key, names) for key, names in holders.items() if len(names) > 1)


def _verified(keys: Collection[str], user_id: int) -> dict[str, str]:
    others = select(User.email_key, User.username).where(User.email_verified, User.id != user_id)
    return {
        key: _("That address is %(name)s's, and apps may take the two for one.", name=name)
        for key, name in _among(others, User.email_key, [key for key in keys if "@" in key])
    }


def _among(
    query: Select[*tuple[Any, ...]], column: InstrumentedAttribute[str], keys: Collection[str]
) -> Iterator[Any]:
    wanted = list(keys)
    for start in range(0, len(wanted), bulk.BATCH):
        yield from db.session.execute(query.where(column.in_(wanted[start : start + bulk.BATCH])))
