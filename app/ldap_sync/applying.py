"""Carries out a sync's plan, in transactions so short that no login waits for long."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from sqlalchemy import delete, select

from ..accounts import users
from ..accounts.ldap import mirror
from ..admin import group_admin
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import typed
from ..store.database import db, is_sqlite, transaction
from ..store.models import Group, Membership, User
from ..store.models.ldap import LdapAccount
from . import handing_over
from .plans import Plan

# The most work in one transaction, in rows that are inserted. A user's change is worth many.
ROWS = 3000
ROWS_OF_A_NEW_USER = 12
ROWS_OF_A_CHANGE = 150
# SQLite's waiting writers look every tenth of a second whether it is their turn.
PAUSE_SECONDS = 0.11

T = TypeVar("T")


class Applier:
    def __init__(self, plan: Plan, still_alone: Callable[[], None]) -> None:
        """Take a plan, and a function that raises if another sync has taken over."""
        self._plan, self._still_alone = plan, still_alone
        self._written_for = 0.0

    def apply(self) -> None:
        """Write the plan, shut-outs first since they cannot wait.

        If it is interrupted, the next sync finishes the work.
        """
        plan = self._plan
        gone = [user_id for user_id in plan.leaving if user_id not in plan.changed]
        changed = sorted(plan.changed, key=lambda user_id: user_id not in plan.leaving)
        self._each_user(gone, lambda user: mirror.set_enabled(user, False))
        self._each_user(plan.displaced, mirror.free_name)
        self._each_user(changed, lambda user: mirror.change(user, plan.changed[user.id]))
        self._groups()
        for moves in _batches(plan.regrouped, lambda one: 16 + 3 * len([*one.joined, *one.left])):
            with self._turn([one.user_id for one in moves]) as current:
                mirror.regroup([one for one in moves if one.user_id in current])
        groups_of = plan.roster.memberships
        for new in _batches(
            plan.new, lambda one: ROWS_OF_A_NEW_USER + len(groups_of[one.directory_id])
        ):
            with self._turn():
                mirror.add(new, groups_of)

    def _each_user(self, user_ids: Sequence[int], step: Callable[[User], None]) -> None:
        for batch in _batches(user_ids, lambda _user_id: ROWS_OF_A_CHANGE):
            with self._turn(batch) as current:
                for user_id in batch:
                    if user_id in current and (user := users.reload(user_id)):
                        step(user)
                        db.session.flush()
                        self._plan.revisions[user_id] = mirror.account_of(user).revision

    def _groups(self) -> None:
        plan = self._plan
        for entry_id in plan.lost_groups:
            with self._turn():
                if (group := mirror.group_of(entry_id)) and group.key not in group_admin.uses():
                    db.session.execute(delete(Membership).filter_by(group_key=group.key))
                    record(Event.GROUP_DELETED, mirror.DIRECTORY, detail=group.name)
                    db.session.delete(group)
        for entry_id, key in plan.adopted_groups.items():
            with self._turn():
                _adopt(key, entry_id)
        if plan.renamed_groups:
            with self._turn():
                _rename(plan.renamed_groups)
        if plan.new_groups:
            with self._turn():
                holders = mirror.group_holders()
                known = set(holders.values())
                mirror.add_groups(
                    {
                        entry_id: name
                        for entry_id, name in plan.new_groups.items()
                        if entry_id not in known and typed.key(name) not in holders
                    }
                )

    @contextmanager
    def _turn(self, user_ids: Sequence[int] = ()) -> Iterator[set[int]]:
        """Open a transaction, and yield those of the users whom no login has changed meanwhile."""
        if is_sqlite() and self._written_for > PAUSE_SECONDS:
            time.sleep(PAUSE_SECONDS)
            self._written_for = 0
        started = time.monotonic()
        with transaction(*mirror.LOCKS, *map(users.lock_of, user_ids)):
            self._still_alone()
            stored = select(LdapAccount.user_id, LdapAccount.revision)
            rows = db.session.execute(stored.where(LdapAccount.user_id.in_(user_ids)))
            yield {user for user, revision in rows if self._plan.revisions.get(user) == revision}
        self._written_for += time.monotonic() - started


def _batches(items: Iterable[T], rows_of: Callable[[T], int]) -> Iterator[list[T]]:
    batch, rows = [], 0
    for item in items:
        batch.append(item)
        rows += rows_of(item)
        if rows >= ROWS:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch


def _adopt(key: str, entry_id: str) -> None:
    """Give an empty local group to an entry. Otherwise the next sync reports their clash."""
    group, twin = db.session.get(Group, key), mirror.group_of(entry_id)
    is_free = group and not group.directory_id and not group_admin.member_names(group)
    if group and is_free and not (twin and twin.key in group_admin.uses()):
        handing_over.give_group(group, entry_id)
        record(Event.DIRECTORY_LINKED, mirror.DIRECTORY, detail=group.name)


def _rename(names: dict[str, str]) -> None:
    """Rename groups, which keep their access. One that holds another's new name moves aside."""
    former = {entry_id: group.name for entry_id in names if (group := mirror.group_of(entry_id))}
    for entry_id in former:
        name = names[entry_id]
        holder = db.session.get(Group, typed.key(name))
        if holder and holder.directory_id != entry_id:
            if holder.directory_id not in names:
                continue  # An admin has just taken the name. The next sync reports that.
            group_admin.move(holder, f"{holder.directory_id},")
        if group := mirror.group_of(entry_id):
            group_admin.move(group, name)
            record(Event.GROUP_RENAMED, mirror.DIRECTORY, detail=f"{former[entry_id]} → {name}")
