"""Records each setting that differs from the last start's, since a restart can lower the guard."""

from dataclasses import fields

from ..notices.audit import SERVER, from_to, record
from ..notices.events import Event
from ..settings import settings
from ..store import site_values
from ..store.keyring import keyring

_AT_LAST_START = "settings_at_last_start"
# These guard nothing. Every other setting is audited, so a new one cannot be forgotten.
_LEFT_OUT = {
    *("home", "base_url", "site_name", "mail_from", "language"),
    *("database_url", "database_connections", "drain_seconds"),
}


def are_as_at_last_start() -> bool:
    return bool(site_values.read(_AT_LAST_START) == _today())


def record_changes(known: dict[str, str]) -> None:
    """Compare, and remember today's. `known` is what an older release remembered of its start."""
    last, today = site_values.read(_AT_LAST_START, known), _today()
    secrets = {one.name.upper() for one in fields(settings()) if not one.repr}
    for name, new in today.items():
        if (old := last.get(name, new)) != new:
            if name in secrets:
                old, new = old and "(secret)", new and ("(another secret)" if old else "(secret)")
            record(Event.SETTINGS_CHANGED, SERVER, detail=f"{name}: {from_to(old, new)}")
    site_values.write(_AT_LAST_START, today)


def _today() -> dict[str, str]:
    found = {}
    for setting in (one for one in fields(settings()) if one.name not in _LEFT_OUT):
        text = _as_text(getattr(settings(), setting.name))
        # Four digits show a change of a secret, and are too few to confirm a guess at it.
        is_shown = setting.repr or not text
        found[setting.name.upper()] = text if is_shown else keyring().derive("setting", text)[:4]
    return found


def _as_text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_as_text, value))
    return "" if value is None else str(value)
