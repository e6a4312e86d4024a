"""The events that rules rest on: what users did to other accounts, and what has a daily limit.

They are kept apart from the audit log, whose retention may be a single day.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Select, func, select

from ..primitives import clock
from ..store import bulk
from ..store.database import db
from ..store.models import Deed, Role, User
from .events import Event

KEPT_FOR = 30 * clock.DAY
MOST_LISTED = 50
# These are kept whoever did them, and to whom.
_ALWAYS = {Event.EMAIL_REQUESTED, Event.UNBLOCKED, Event.USER_REMINDED, Event.USERS_IMPORTED}
_COLUMNS = ("at", "actor_id", "event", "subject_id", "subject", "detail")


class Listed(NamedTuple):
    # Each with its subject, unless that is deleted.
    deeds: Sequence[tuple[Deed, User | None]]
    more: int


def note(
    event: Event, actor_id: int | None, subjects: Sequence[tuple[int | None, str, str]]
) -> None:
    """Keep the event if a rule may need it. Each subject is an id, a name and the detail."""
    rows = [
        (clock.now(), actor_id, event.value, *subject)
        for subject in subjects
        if event in _ALWAYS or (actor_id and subject[0] not in (None, actor_id))
    ]
    if rows:
        bulk.insert(db.session.connection(), Deed.__tablename__, _COLUMNS, rows)


def times_in_a_day(event: Event, user: User) -> int:
    """Count how often an event with a daily limit happened to the user in the last 24 hours."""
    same = select(func.count()).select_from(Deed).filter_by(subject_id=user.id, event=event.value)
    return db.session.scalar(same.where(clock.is_recent(Deed.at, clock.DAY))) or 0


def has_touched(actor: User, subject_id: int | None, *events: Event) -> bool:
    """Say whether the user lately did one of these, or else anything, to that other account."""
    done = _by(actor).where(Deed.subject_id == (subject_id or 0)).limit(1)
    return db.session.scalar(done.where(Deed.event.in_(events)) if events else done) is not None


def _by(actor: User) -> Select[Deed]:
    lately = select(Deed).filter_by(actor_id=actor.id).where(Deed.at > clock.now() - KEPT_FOR)
    return lately.where(Deed.subject_id.is_distinct_from(actor.id))


def to_others(actor: User) -> Listed:
    """List what the user lately did to other accounts. Admins come first, so none is hidden."""
    has_role = func.coalesce(User.role, Role.USER.value) != Role.USER.value
    query = _by(actor).add_columns(User).outerjoin(User, User.id == Deed.subject_id)
    query = query.order_by(has_role.desc(), Deed.at.desc(), Deed.id.desc()).limit(MOST_LISTED)
    deeds = [(deed, subject) for deed, subject in db.session.execute(query)]
    total = db.session.scalar(_by(actor).with_only_columns(func.count(Deed.id))) or 0
    return Listed(deeds, total - len(deeds))
