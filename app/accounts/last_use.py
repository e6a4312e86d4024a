"""When an account was last used by any way. It outlasts the session or token that was used."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import ColumnElement, Select, func, select, update

from ..primitives import clock
from ..store.database import db
from ..store.models import User


def note(user_ids: Collection[int] | Select[int]) -> None:
    """Runs in the caller's transaction. A row that another one holds is left for the next use."""
    stale = select(User.id).where(User.id.in_(user_ids), ~_is_noted(User.last_used_at))
    free = stale.with_for_update(skip_locked=True, key_share=True).correlate(None)
    db.session.connection().execute(
        update(User).where(User.id.in_(free)).values(last_used_at=clock.now())
    )


def note_for(user: User) -> None:
    if not _is_noted(user.last_use or 0):
        note([user.id])


def _is_noted(moment: object) -> Any:
    return clock.is_recent(moment, clock.MINUTE)


def dormant(days: int) -> ColumnElement[bool]:
    """Return the SQL condition for accounts that have existed unused for so many days."""
    since = clock.now() - days * clock.DAY
    is_older = (User.created_at < since) & (func.coalesce(User.last_login_at, 0) < since)
    return is_older & (User.last_used_at < since)
