"""When an account was last used by any way. It outlasts the session or token that was used."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Select, func, select, update

from ..primitives import clock
from ..store.database import db
from ..store.models import User


def note(user_ids: Collection[int] | Select[int]) -> None:
    """Runs in the caller's transaction. A row that another one holds is left for the next use."""
    stale = select(User.id).where(
        User.id.in_(user_ids), ~clock.is_recent(User.last_used_at, clock.MINUTE)
    )
    free = stale.with_for_update(skip_locked=True, key_share=True).correlate(None)
    db.session.connection().execute(
        update(User).where(User.id.in_(free)).values(last_used_at=clock.now())
    )


def note_for(user: User) -> None:
    if not clock.is_recent(user.last_use or 0, 5 * clock.MINUTE):  # As often as a session's.
        note([user.id])


def dormant(days: int) -> ColumnElement[bool]:
    """Return the SQL condition for accounts that have existed unused for so many days."""
    since = clock.now() - days * clock.DAY
    is_older = (User.created_at < since) & (func.coalesce(User.last_login_at, 0) < since)
    return is_older & (User.last_used_at < since)
