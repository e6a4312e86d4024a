"""An admin's steps with a bulk action: preview it, start it, follow it and stop it."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import delete, func, insert, literal, select

from ...accounts import groups
from ...accounts.visits import Visit
from ...notices.audit import Actor, record
from ...notices.events import Event
from ...primitives import i18n, typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid, NotFound
from ...store.database import db, transaction
from ...store.models import BulkAction, BulkTarget, Group, User
from .. import user_list
from ..authority import LOCK, administering, require_ready
from .kinds import RULES, Kind, left_out

MOST_USERS = 50_000
MOST_NAMED = 20


class State(StrEnum):
    PREVIEW = "preview"
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Outcome:
    """The users left out for one reason. Under the empty reason are those still waiting."""

    reason: str
    count: int
    # The first `MOST_NAMED` of them.
    users: list[User]


def preview(
    by: Visit, kind_name: str, group_name: str, chosen: Collection[int] | user_list.Filter
) -> BulkAction:
    """Fix the list of users, so that the action reaches no one whom the admin was not told of.

    It takes the place of the session's previous action.
    """
    require_ready(by)
    if kind_name not in RULES:
        raise Invalid(_("Choose an action."))
    kind = Kind(kind_name)
    group = _usable_group(kind, group_name) if RULES[kind].needs_group else ""
    if isinstance(chosen, user_list.Filter):
        users = user_list.matching(chosen).query
    else:
        users = user_list.matching(user_list.Filter()).query.where(User.id.in_(chosen))
    few = users.with_only_columns(User.id).limit(MOST_USERS + 1).subquery()
    count = db.session.scalar(select(func.count()).select_from(few)) or 0
    if not count:
        raise Invalid(_("Tick at least one user."))
    if count > MOST_USERS:
        raise Invalid(_("Choose at most %(limit)d users. Narrow the filter.", limit=MOST_USERS))
    with administering(by):
        if running_for(by):
            raise Invalid(_("Your last action is still running. Wait for it, or stop it."))
        db.session.execute(delete(BulkAction).filter_by(session_id=by.session_id))
        action = BulkAction(
            session_id=by.session_id,
            kind=kind,
            group_name=group,
            state=State.PREVIEW,
            actor=by.actor.name,
            address=by.actor.address,
            language=i18n.language.get(),
        )
        db.session.add(action)
        db.session.flush()
        rows = users.with_only_columns(literal(action.id), User.id, left_out(kind, group, by.user))
        db.session.execute(insert(BulkTarget).from_select(["action_id", "user_id", "reason"], rows))
        waiting = select(func.count()).where(BulkTarget.action_id == action.id)
        action.planned = db.session.scalar(waiting.where(BulkTarget.reason == "")) or 0
    return action


def start(by: Visit, action_id: int) -> BulkAction:
    """Confirm a preview. A second click changes nothing."""
    with administering(by):
        action = numbered(by, action_id)
        if action.state == State.PREVIEW and action.planned:
            action.state = State.RUNNING
            detail = f"action={action.kind} users={action.planned} group={action.group_name}"
            record(Event.BULK_ACTION, by.actor, detail=detail)
    return action


def stop(by: Visit, action_id: int) -> None:
    """Leave the remaining users as they are. It needs no unlock, since it changes no account."""
    with transaction(LOCK):
        action = numbered(by, action_id)
        if action.state == State.RUNNING:
            cut_short(action)


def cut_short(action: BulkAction) -> None:
    """Stop an action, and record how far it came if it had started. Runs under `LOCK`."""
    if action.state == State.RUNNING:
        detail = f"action={action.kind} done={action.done} users={action.planned}"
        record(Event.BULK_ACTION_STOPPED, Actor(action.actor, action.address), detail=detail)
    action.state = State.STOPPED


def on_group(key: str) -> list[BulkAction]:
    """Return the actions that are yet to add to this group, or to remove from it."""
    unfinished = select(BulkAction).where(BulkAction.state.in_((State.PREVIEW, State.RUNNING)))
    return [one for one in db.session.scalars(unfinished) if typed.key(one.group_name) == key]


def forget_ownerless() -> None:
    """Delete the results that no session can read any more."""
    ownerless = BulkAction.session_id.is_(None) & (BulkAction.state != State.RUNNING)
    if db.session.scalar(select(BulkAction.id).where(ownerless).limit(1)):
        with transaction(LOCK):
            db.session.execute(delete(BulkAction).where(ownerless))


def numbered(by: Visit, action_id: int) -> BulkAction:
    action = db.session.get(BulkAction, action_id, populate_existing=True)
    if action is None or action.session_id != by.session_id:
        raise NotFound(_("That action is no longer kept. Choose the users again."))
    return action


def running_for(by: Visit) -> BulkAction | None:
    own = select(BulkAction).filter_by(session_id=by.session_id, state=State.RUNNING)
    return db.session.scalar(own)


def outcomes(action: BulkAction) -> list[Outcome]:
    """Sort the users who are not done by their reason, with those who are waiting first."""
    own = BulkTarget.action_id == action.id
    counts = select(BulkTarget.reason, func.count()).where(own).group_by(BulkTarget.reason)
    found = []
    for reason, count in sorted(db.session.execute(counts)):
        alike = select(BulkTarget.user_id).where(own, BulkTarget.reason == reason)
        first = User.id.in_(alike.order_by(BulkTarget.user_id).limit(MOST_NAMED))
        users = db.session.scalars(select(User).where(first).order_by(User.username_key))
        found.append(Outcome(reason, count, list(users)))
    return found


def _usable_group(kind: Kind, text: str) -> str:
    """Return the name of the one local group that the text names. Only adding makes a new one."""
    names = groups.parse([text])
    if len(names) != 1:
        raise Invalid(_("Name one group."))
    [(key, name)] = names.items()
    group = db.session.get(Group, key)
    if group is None and (kind is Kind.REMOVE_FROM_GROUP or groups.quoted(name) != name):
        raise Invalid(_("There is no group named %(name)s.", name=name))
    if group and group.directory_id:
        raise Invalid(_("The directory decides who is in %(name)s.", name=group.name))
    return group.name if group else name
