"""Compares the directory with Nidan's users and groups. It writes nothing."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import func, select

from ..accounts import apps, fields
from ..accounts.ldap import caution, group_names, mirror, records
from ..accounts.ldap.mirror import Regrouping
from ..accounts.ldap.records import Record
from ..accounts.ldap.status import MOST_LISTED, Clash, Kind, Report, last_synced_at
from ..admin import group_admin
from ..ldap.entries import Person, Roster
from ..primitives import tokens, typed
from ..primitives.identity import name_key
from ..store import bulk
from ..store.database import db, release_connection
from ..store.models import Group, Membership, User
from ..store.models.ldap import LdapAccount


class Before(NamedTuple):
    """The users and groups from before the directory was read. What a login adds later is newer."""

    # By user id.
    revisions: dict[int, int]
    group_ids: set[str | None]

    @classmethod
    def take(cls) -> "Before":
        revisions = db.session.execute(select(LdapAccount.user_id, LdapAccount.revision)).all()
        return cls(dict(revisions), set(mirror.group_holders().values()))


@dataclass
class Plan:
    roster: Roster
    revisions: dict[int, int]
    new: list[Record] = field(default_factory=list)
    # The next three are by user id. `held` has those who would leave, but wait for an admin.
    changed: dict[int, Record] = field(default_factory=dict)
    leaving: dict[int, str] = field(default_factory=dict)
    held: dict[int, str] = field(default_factory=dict)
    regrouped: list[Regrouping] = field(default_factory=list)
    lost_addresses: int = 0
    # Users whose name goes to someone else.
    displaced: list[int] = field(default_factory=list)
    # The next three hold entry ids.
    new_groups: dict[str, str] = field(default_factory=dict)
    renamed_groups: dict[str, str] = field(default_factory=dict)
    lost_groups: list[str] = field(default_factory=list)
    clashes: list[Clash] = field(default_factory=list)
    # The keys of empty local groups that become the directory's, by entry id.
    adopted_groups: dict[str, str] = field(default_factory=dict)
    # The names of those who would come in, but wait for an admin, by entry id.
    kept_out: dict[str, str] = field(default_factory=dict)
    hidden: set[str] = field(default_factory=set)
    shutting: set[str] = field(default_factory=set)

    def report(self) -> Report:
        changed = {*self.changed, *(one.user_id for one in self.regrouped)} - set(self.leaving)
        return Report(
            users=len(self.roster.people),
            groups=len(self.roster.groups),
            added=len(self.new),
            changed=len(changed),
            shut_out=len(self.leaving),
            groups_changed=len(
                {*self.new_groups, *self.renamed_groups, *self.lost_groups, *self.adopted_groups}
            ),
            clash_count=len(self.clashes),
            clashes=sorted(self.clashes)[:MOST_LISTED],
            held=len(self.held),
            held_names=sorted(self.held.values())[:MOST_LISTED],
            ticket=_ticket([*self.held, *self.kept_out]),
            kept_out=len(self.kept_out),
            kept_out_names=sorted(self.kept_out.values())[:MOST_LISTED],
            hidden=sorted(self.hidden),
            shutting=sorted(self.shutting),
        )


def make(
    roster: Roster,
    before: Before,
    *,
    force: bool,
    ticket: str = "",
    hidden_of: Callable[[Person, list[str]], list[str]] = lambda *_: [],
) -> Plan:
    """Plan a sync. `force`, or the ticket of a held one, lets it shut out or let in anyone."""
    plan = Plan(roster, before.revisions)
    plan.clashes += (Clash(Kind.UNREADABLE, dn, dn) for dn in roster.unreadable)
    _plan_groups(plan, before.group_ids)
    known = _compare_users(plan)
    enabled = sum(held.enabled for _user_id, held in known.values())
    held = plan.leaving if caution.is_too_many(len(plan.leaving), enabled) else {}
    kept_out = _doubtful_entries(plan, known, hidden_of)
    if force or ticket == _ticket([*held, *kept_out]):
        plan.shutting -= plan.hidden
        plan.hidden = set()
    else:
        plan.held, plan.kept_out = held, kept_out
        plan.leaving = {} if held else plan.leaving
        for user_id in (*held, *(known[one][0] for one in kept_out if one in known)):
            plan.changed.pop(user_id, None)
    _settle_names(plan, known)
    return plan


def _ticket(waiting: list[int | str]) -> str:
    return tokens.digest(",".join(sorted(map(str, waiting)))) if waiting else ""


def _doubtful_entries(
    plan: Plan,
    known: dict[str, tuple[int, Record]],
    hidden_of: Callable[[Person, list[str]], list[str]],
) -> dict[str, str]:
    """Find those who would come in though their state is hidden, or return in too great numbers."""
    people, before = plan.roster.people.values(), caution.shutting_attributes()
    plan.shutting = {*before, *(name for person in people for name in person.shut_out_by)}
    out = {entry_id for entry_id, (_user_id, held) in known.items() if not held.enabled}
    entering = [one for one in people if one.enabled and (one.id in out or one.id not in known)]
    release_connection()
    hidden = {person.id: hidden_of(person, before) for person in entering} if before else {}
    plan.hidden = set().union(*hidden.values())
    too_many = caution.is_too_many(sum(person.id in out for person in entering), len(out))
    return {
        person.id: records.printable(person.username, fields.LONGEST_NAME)
        for person in entering
        if hidden.get(person.id) or (too_many and person.id in out)
    }


def _plan_groups(plan: Plan, old: set[str | None]) -> None:
    entries, in_use = plan.roster.groups, group_admin.uses()
    holders, current, only_named = {}, {}, _only_named()
    for key, name, entry_id in db.session.execute(
        select(Group.key, Group.name, Group.directory_id)
    ):
        # A lost group that an app names stays, empty: without it the app could admit everyone.
        if entry_id and entry_id in old and entry_id not in entries and key not in in_use:
            plan.lost_groups.append(entry_id)
        elif key not in only_named:
            holders[key], current[entry_id] = entry_id, name
        if entry_id and entry_id not in entries and key in in_use and in_use[key].enforced:
            plan.clashes.append(Clash(Kind.LOST_ENFORCED, name, "", name))
    shared = Counter(typed.key(group_names.own_name(entry)) for entry in entries.values())
    for entry_id, name in group_names.choose(entries.values(), holders).items():
        if typed.key(name) in only_named:
            plan.adopted_groups[entry_id] = typed.key(name)
        elif entry_id not in current:
            plan.new_groups[entry_id] = name
        elif name != current[entry_id]:
            plan.renamed_groups[entry_id] = name
        if name != (own := group_names.own_name(entries[entry_id])):
            kind = Kind.SHARED_GROUP if shared[typed.key(own)] > 1 else Kind.LOCAL_GROUP
            plan.clashes.append(Clash(kind, own, entries[entry_id].dn, name))


def _only_named() -> set[str]:
    """Return the keys of empty local groups before the first sync, which may adopt them."""
    if last_synced_at():
        return set()
    return apps.empty_groups() & {key for key, entry in mirror.group_holders().items() if not entry}


def _compare_users(plan: Plan) -> dict[str, tuple[int, Record]]:
    """Note who has changed or left, and return all directory users by their entry's id."""
    known = {}
    for user_id, revision, held, had in _stored():
        known[held.directory_id] = user_id, held
        if plan.revisions.get(user_id) != revision:
            continue  # A login has seen them since the directory was read.
        person = plan.roster.people.get(held.directory_id)
        if held.enabled and not (person and person.enabled):
            plan.leaving[user_id] = held.username
        if person is None:
            continue
        if (record := records.of(person, held)) != held:
            plan.changed[user_id] = record
            plan.lost_addresses += bool(held.email and not record.email)
        if had != (has := set(plan.roster.memberships[person.id])):
            plan.regrouped.append(Regrouping(user_id, tuple(has - had), tuple(had - has)))
    return known


def _stored() -> Iterator[tuple[int, int, Record, set[str]]]:
    """Yield each directory user's id, revision, record and directory groups."""
    entry_ids = func.aggregate_strings(Group.directory_id, ",")
    own = select(entry_ids).join(Membership).where(Membership.user_id == User.id)
    query = mirror.HELD.add_columns(own.scalar_subquery()).order_by(User.id).limit(bulk.BATCH)
    last = 0
    while rows := db.session.connection().execute(query.where(User.id > last)).all():
        for last, revision, *columns, groups in rows:
            yield last, revision, Record._make(columns), set(groups.split(",") if groups else ())


def _settle_names(plan: Plan, known: dict[str, tuple[int, Record]]) -> None:
    """Decide who gets the name that their entry has, among the new and the renamed."""
    people = plan.roster.people
    wanting = [
        *(
            records.of(one)
            for one in people.values()
            if one.enabled and one.id not in known and one.id not in plan.kept_out
        ),
        *(
            new
            for new in plan.changed.values()
            if name_key(new.username) != name_key(known[new.directory_id][1].username)
        ),
    ]
    if not wanting:
        return
    holders = dict(db.session.execute(select(User.username_key, User.directory_id)).all())
    wanted = Counter(name_key(new.username) for new in wanting)
    for new in wanting:
        key = name_key(new.username)
        holder = holders.get(key)
        kind = _obstacle(plan, key, holders, known) or (Kind.SHARED_NAME if wanted[key] > 1 else "")
        if kind:
            person = people[new.directory_id]
            name = records.printable(person.username, fields.LONGEST_NAME)
            plan.clashes.append(Clash(kind, name, person.dn))
        elif holder:
            plan.displaced.append(user_id := known[holder][0])
            if (left := plan.changed.get(user_id)) and name_key(left.username) == key:
                plan.changed[user_id] = left._replace(username="")
        if new.directory_id not in known:
            plan.new += [] if kind else [new]
        elif kind:
            user_id, held = known[new.directory_id]
            # An empty name means no rename. The old name could be about to go to someone else.
            plan.changed[user_id] = new._replace(username="")
            if new._replace(username=held.username) == held:
                del plan.changed[user_id]


def _obstacle(
    plan: Plan, key: str, holders: dict[str, str | None], known: dict[str, tuple[int, Record]]
) -> Kind | None:
    """Return why an entry cannot have the user name with this key, or None if it can."""
    if not key:
        return Kind.BAD_NAME
    if key not in holders:
        return None
    holder = holders[key]
    if holder is None or holder not in known:
        return Kind.LOCAL_USER
    entry = plan.roster.people.get(holder)
    if entry and entry.enabled and name_key(entry.username) == key:
        return Kind.SHARED_NAME
    return Kind.HELD_NAME if known[holder][0] in plan.held else None
