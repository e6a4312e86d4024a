"""Copies what the directory says into users' rows, for the sync and for a login alike.

Every change here runs under `LOCKS`, and under the lock of each user that it touches.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import delete, select, tuple_, update

from ...ldap.entries import GroupEntry
from ...notices import audit
from ...notices.audit import Actor, record
from ...notices.events import Event
from ...primitives import identity, typed
from ...store import bulk
from ...store.database import db
from ...store.models import Group, Membership, Role, User
from ...store.models.ldap import LdapAccount
from .. import endings, fields, groups, users
from ..endings import Change
from . import group_names
from .records import Record

DIRECTORY = Actor("nidan/directory", in_charge=True)
LOCKS = (users.ADMINISTRATION, groups.LOCK)

# A user's id and their account's revision, then the columns of a `Record`.
HELD = select(
    User.id,
    LdapAccount.revision,
    *(User.directory_id, User.username, User.name, User.email),
    *(LdapAccount.enabled, LdapAccount.password_set, User.given_name, User.family_name),
).join(LdapAccount)

_NEW_USER = {
    "role": Role.USER.value,
    "active": True,
    "failures": 0,
    "blocked_until": 0.0,
    "enforcement_mailed": False,
    "temporary": False,
}
_ACCOUNT = ("user_id", "enabled", "deactivated", "password_set", "revision")
_MOST_NAMED = 10


class Regrouping(NamedTuple):
    """The entry ids of the groups that a user has joined and left."""

    user_id: int
    joined: Collection[str]
    left: Collection[str]


def account_of(user: User) -> LdapAccount:
    return db.session.get_one(LdapAccount, user.id)


def held(directory_id: str) -> tuple[int, Record | None]:
    """Return the id of an entry's user and their record, or 0 and None."""
    row = db.session.execute(HELD.where(User.directory_id == directory_id)).first()
    return (row[0], Record._make(row[2:])) if row else (0, None)


def add(records: Sequence[Record], groups_of: Mapping[str, Collection[str]]) -> int:
    """Create the users whose entry and name are still free, and say how many there were."""
    rows = {
        new.directory_id: users.new_row(new.username, new.name, new.email, DIRECTORY)
        | _NEW_USER
        | {"given_name": new.given_name, "family_name": new.family_name}
        for new in records
    }
    keys = [row["username_key"] for row in rows.values()]
    names = set(db.session.scalars(select(User.username_key).where(User.username_key.in_(keys))))
    known = set(db.session.scalars(select(User.directory_id).where(User.directory_id.in_(rows))))
    rows = {
        entry_id: row | {"directory_id": entry_id}
        for entry_id, row in rows.items()
        if entry_id not in known and row["username_key"] not in names
    }
    if not rows:
        return 0
    connection, columns = db.session.connection(), list(next(iter(rows.values())))
    bulk.insert(connection, "users", columns, [tuple(row.values()) for row in rows.values()])
    created = select(User.directory_id, User.id).where(User.directory_id.in_(rows))
    ids = dict(db.session.execute(created).all())
    found = _groups({group for entry_id in rows for group in groups_of[entry_id]})
    accounts, memberships, events = [], [], []
    for new in records:
        if user_id := ids.get(new.directory_id):
            accounts.append((user_id, True, False, new.password_set, 0))
            own = [found[group] for group in groups_of[new.directory_id] if group in found]
            memberships += [(user_id, key) for key, _name in own]
            subject = user_id, new.username, identity.name_key(new.username)
            detail = f"role=user groups={_summary(own)}"
            events.append(audit.row(Event.USER_CREATED, DIRECTORY, subject, detail))
    bulk.insert(connection, "ldap_accounts", _ACCOUNT, accounts)
    bulk.insert(connection, "memberships", ("user_id", "group_key"), memberships)
    bulk.insert(connection, "audit_events", audit.COLUMNS, events)
    users.note_reused_names([str(row["username_key"]) for row in rows.values()], DIRECTORY)
    return len(rows)


def change(user: User, new: Record) -> None:
    """Bring an account in line with its entry. It keeps its name if the new one is unusable."""
    account = account_of(user)
    if new.username not in ("", user.username) and users.find(new.username) in (None, user):
        users.rename(user, new.username, DIRECTORY)
    if new.name != user.name:
        record(Event.USER_CHANGED, DIRECTORY, user, f"name: {user.name or '-'} → {new.name or '-'}")
        users.set_name(user, new.name)
    user.given_name, user.family_name = new.given_name, new.family_name
    users.set_email(user, new.email, DIRECTORY, vouched=True)
    if new.password_set != account.password_set:
        account.password_set = new.password_set
        account.password_ends_at = account.grace_logins = None
        endings.apply(Change.NEW_PASSWORD, user)
        record(Event.PASSWORD_CHANGED, DIRECTORY, user)
    set_enabled(user, new.enabled)


def set_enabled(user: User, enabled: bool) -> None:
    """Shut a user out, or let them back in with all they had, unless an admin deactivated them."""
    account = account_of(user)
    account.enabled = enabled
    account.revision += 1
    active = enabled and not account.deactivated
    if active != user.active:
        user.active = active
        if not active:
            endings.apply(Change.DEACTIVATED, user)
        record(Event.USER_ACTIVATED if active else Event.USER_DEACTIVATED, DIRECTORY, user)


def former_mark(user: User) -> str:
    """Return the suffix that `free_name` adds to this user's name."""
    return f"~{user.public_id[:8]}"


def free_name(user: User) -> None:
    """Rename a user whose name the directory has given to someone else."""
    marked = former_mark(user)
    users.rename(user, user.username[: fields.LONGEST_NAME - len(marked)] + marked, DIRECTORY)
    db.session.flush()


def group_ids(user_id: int) -> set[str]:
    """Return the entry ids of a user's directory groups."""
    own = select(Group.directory_id).join(Membership).where(Membership.user_id == user_id)
    return set(filter(None, db.session.scalars(own)))


def set_groups(user_id: int, entries: Collection[GroupEntry]) -> None:
    """Put one user in exactly these directory groups, and create those that are new."""
    db.session.flush()
    has, had = {entry.id for entry in entries}, group_ids(user_id)
    if has != had:
        holders = group_holders()
        known = set(holders.values())
        add_groups(group_names.choose([one for one in entries if one.id not in known], holders))
        regroup([Regrouping(user_id, has - had, had - has)])


def regroup(changes: Sequence[Regrouping]) -> None:
    """Change memberships of directory groups. Those of local groups stay."""
    found = _groups({group for one in changes for group in (*one.joined, *one.left)})
    ids = [one.user_id for one in changes]
    names = select(User.id, User.username, User.username_key).where(User.id.in_(ids))
    subjects = {number: (number, name, key) for number, name, key in db.session.execute(names)}
    stale, added, events = [], [], []
    for user_id, *moves in changes:
        joined, left = ([found[group] for group in move if group in found] for move in moves)
        stale += [(user_id, key) for key, _name in (*joined, *left)]
        added += [(user_id, key) for key, _name in joined]
        detail = f"groups: {_summary(left) or '-'} → {_summary(joined) or '-'}"
        events.append(audit.row(Event.USER_CHANGED, DIRECTORY, subjects[user_id], detail))
    connection, pair = db.session.connection(), tuple_(Membership.user_id, Membership.group_key)
    for start in range(0, len(stale), bulk.BATCH):
        batch = stale[start : start + bulk.BATCH]
        # SQLite uses no index for the pairs alone.
        owners = Membership.user_id.in_({user_id for user_id, _key in batch})
        connection.execute(delete(Membership).where(owners, pair.in_(batch)))
    bulk.insert(connection, "memberships", ("user_id", "group_key"), added)
    bulk.insert(connection, "audit_events", audit.COLUMNS, events)
    revised = update(LdapAccount).where(LdapAccount.user_id.in_(ids))
    connection.execute(revised.values(revision=LdapAccount.revision + 1))


def add_groups(names: Mapping[str, str]) -> None:
    """Create a group for each entry id and name."""
    rows = [(typed.key(name), name, entry_id) for entry_id, name in names.items()]
    bulk.insert(db.session.connection(), "groups", ("key", "name", "directory_id"), rows)


def group_of(entry_id: str) -> Group | None:
    return db.session.scalar(select(Group).filter_by(directory_id=entry_id))


def group_holders() -> dict[str, str | None]:
    """Map the key of every group to its entry's id, which is None for a local group."""
    return dict(db.session.execute(select(Group.key, Group.directory_id)).all())


def _groups(entry_ids: Collection[str]) -> dict[str | None, tuple[str, str]]:
    """Return the key and the name of each of these groups, by its entry's id."""
    wanted = list(entry_ids)
    found: dict[str | None, tuple[str, str]] = {}
    for start in range(0, len(wanted), bulk.BATCH):
        among = Group.directory_id.in_(wanted[start : start + bulk.BATCH])
        rows = db.session.execute(select(Group.directory_id, Group.key, Group.name).where(among))
        found |= {entry_id: (key, name) for entry_id, key, name in rows}
    return found


def _summary(found: Collection[tuple[str, str]]) -> str:
    names = [groups.quoted(name) for _key, name in sorted(found)[:_MOST_NAMED]]
    more = len(found) - len(names)
    return ", ".join(names) + (f", … (+{more})" if more else "")
