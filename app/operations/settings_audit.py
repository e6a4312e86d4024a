"""Records each setting that differs from the last start's, since a restart can lower the guard."""

from dataclasses import fields

from ..notices.audit import SERVER, from_to, record
from ..notices.events import Event
from ..settings import settings
from ..store import site_values
from ..store.keyring import keyring

_AT_LAST_START = "settings_at_last_start"
# These guard nothing. Every other setting is audited, so a new one cannot be forgotten.
_LEFT_OUT = {"home", "base_url", "site_name", "database_url", "mail_from"}


def record_changes(known: dict[str, str]) -> None:
    """Compare, and remember today's. `known` is what an older release remembered of its start."""
    site, last, now = settings(), site_values.read(_AT_LAST_START, known), {}
    for setting in (one for one in fields(site) if one.name not in _LEFT_OUT):
        name, text = setting.name.upper(), _as_text(getattr(site, setting.name))
        # Four digits show a change of a secret, and are too few to confirm a guess at it.
        now[name] = text if setting.repr or not text else keyring().derive("setting", text)[:4]
        if (old := last.get(name, now[name])) == now[name]:
            continue
        new = now[name]
        if not setting.repr:
            old, new = old and "(secret)", new and ("(another secret)" if old else "(secret)")
        record(Event.SETTINGS_CHANGED, SERVER, detail=f"{name}: {from_to(old, new)}")
    if now != last:
        site_values.write(_AT_LAST_START, now)


def _as_text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_as_text, value))
    return "" if value is None else str(value)
