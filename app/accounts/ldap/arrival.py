"""Brings one user up to date as they log in, so that no one has to wait for a sync."""

from collections.abc import Collection

from ...ldap.entries import DirectoryError, Person
from ...ldap.reader import Reader
from ...primitives.i18n import _
from ...primitives.identity import name_key
from ...primitives.refusals import WrongFactor
from ...store.database import db, release_connection, transaction
from .. import users
from . import caution, mirror, records


def take_in(reader: Reader, person: Person) -> int:
    """Create or update the user of an entry whose password was right, and return their id."""
    user_id, held = mirror.held(person.id)
    if not (held and held.enabled):
        caution.require_believable_entry(reader, person, is_return=held is not None)
    if held and not person.emails:  # Only the sync can tell whether addresses are hidden.
        person = person._replace(emails=(held.email,))
    record, had = records.of(person, held), mirror.group_ids(user_id)
    release_connection()
    found = {group.id: group for group in reader.groups_of(person)}
    hidden = (held is None or not had <= found.keys()) and _groups_are_hidden(reader, found)
    if hidden and held is None:  # Without their groups, enforcement could pass them by.
        raise DirectoryError("It shows no one in any group. Check the service account's rights.")
    if record == held and (hidden or had == set(found)):
        return user_id
    former = _former_holder(reader, record)
    locks = [users.lock_of(number) for number in (user_id, former[0] if former else 0)]
    with transaction(*mirror.LOCKS, *locks):
        if former:
            _make_room(*former, record.username)
        user_id, held = mirror.held(person.id)
        if user := users.reload(user_id):
            mirror.change(user, records.of(person, held))
        elif record.username and mirror.add([record], {person.id: ()}):
            user_id = mirror.held(person.id)[0]
        if user_id and not hidden:
            mirror.set_groups(user_id, found.values())
    if not user_id:
        raise WrongFactor(
            _("Your password is right, but your user name cannot be used here. Tell your admin.")
        )
    return user_id


def _groups_are_hidden(reader: Reader, found: Collection[str]) -> bool:
    """Say whether the service account seems to have lost its right to read groups or members."""
    shows_groups, shows_members = bool(found) or reader.shows_groups(), reader.shows_members()
    return not (shows_groups and shows_members) and caution.groups_are_hidden(
        shows_groups=shows_groups,
        shows_members=shows_members,
        lost=caution.memberships_outside(found),
    )


def _former_holder(reader: Reader, record: records.Record) -> tuple[int, Person | None] | None:
    """Find a directory user who has this name here but has left it there, and their entry."""
    holder = users.find(record.username)
    if holder is None or holder.directory_id in (None, record.directory_id):
        return None
    holder_id, entry = holder.id, reader.with_id(holder.directory_id or "")
    is_there = entry is not None and entry.enabled
    if entry and is_there and name_key(entry.username) == name_key(record.username):
        return None
    # After a rebuild of the directory, the old account and its second step wait for an admin.
    if not is_there and mirror.account_of(holder).enabled and caution.would_be_held(reader):
        return None
    return holder_id, entry


def _make_room(holder_id: int, entry: Person | None, username: str) -> None:
    """Take the name from its former holder, who is renamed as their entry is, or else shut out."""
    holder = users.find(username)
    if holder is None or holder.id != holder_id:
        return
    mirror.free_name(holder)
    if entry is None:
        mirror.set_enabled(holder, False)
    else:
        mirror.change(holder, records.of(entry, mirror.held(entry.id)[1]))
    db.session.flush()
