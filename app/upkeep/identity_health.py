"""What `doctor` says of names and addresses that may not mean one person."""

from collections.abc import Iterator
from typing import Literal

from sqlalchemy import func, select

from ..accounts import claims
from ..admin import user_list
from ..notices.events import Event
from ..primitives import clock, typed
from ..settings import settings
from ..store import site_values
from ..store.database import db
from ..store.models import AuditEvent

# Migration 0008 stores the id of the last import that took every address as verified.
_LAST_TRUSTING_IMPORT = "last_trusting_import"
_MOST_NAMED = 50


def notes() -> Iterator[tuple[Literal["note", "warning"], str]]:
    if count := db.session.scalar(select(func.count()).where(user_list.UNCONFIRMED)):
        where = f"{settings().base_url}/admin/users?confirmed=no"
        text = f"Users whose address is not confirmed, so no app gets it: {count}. {where}"
        yield "warning", text
    if shared := claims.shared():
        head = "Apps may take these users for one person. Rename one, or change their address:"
        lines = [f"{key}: {', '.join(map(_spelt_out, names))}" for key, names in shared]
        yield "warning", _listed(head, lines)
    imports = select(AuditEvent).filter_by(event=Event.USERS_IMPORTED.value).order_by(AuditEvent.id)
    imports = imports.where(AuditEvent.id <= site_values.read(_LAST_TRUSTING_IMPORT, 0))
    if lines := [
        f"{clock.as_text(e.at)} by {e.actor}: {e.detail}" for e in db.session.scalars(imports)
    ]:
        head = (
            "These imports took every address as verified, even one that its source had not. "
            "Check them against their files:"
        )
        yield "note", _listed(head, lines)


def _spelt_out(name: str) -> str:
    """Return the name, with escapes if it has a character that shows as nothing."""
    return name if typed.visible(name) == name else ascii(name)


def _listed(head: str, lines: list[str]) -> str:
    more = len(lines) - _MOST_NAMED
    return "\n".join([head, *lines[:_MOST_NAMED], *([f"And {more} more."] if more > 0 else [])])
