"""Keeps a form that came while the settings were locked, for after the unlock."""

import json
from typing import Any

from ..primitives import clock
from ..store.keyring import keyring
from ..store.models import Session
from .visits import Visit, acting

LASTS = clock.HOUR
MOST_PER_SESSION = 5

Fields = list[tuple[str, str]]


def keep(visit: Visit, page: str, fields: Fields) -> None:
    with acting(visit, needs_unlock=False):
        drafts = {name: draft for name, draft in _read(visit.session).items() if name != page}
        _write(visit.session, drafts | {page: [clock.now(), fields]})


def take(visit: Visit, page: str) -> Fields | None:
    if page not in _read(visit.session):
        return None
    with acting(visit, needs_unlock=False):
        drafts = _read(visit.session)
        _at, fields = drafts.pop(page, (0, []))
        _write(visit.session, drafts)
    return [(name, value) for name, value in fields]


def _read(session: Session) -> dict[str, Any]:
    if session.drafts is None:
        return {}
    drafts = json.loads(keyring().unseal(Session.drafts, session.user_id, session.drafts))
    return {page: draft for page, draft in drafts.items() if clock.is_recent(draft[0], LASTS)}


def _write(session: Session, drafts: dict[str, Any]) -> None:
    newest = json.dumps(dict(list(drafts.items())[-MOST_PER_SESSION:]), ensure_ascii=False)
    session.drafts = keyring().seal(Session.drafts, session.user_id, newest) if drafts else None
