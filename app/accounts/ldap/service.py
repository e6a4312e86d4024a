"""Asks the directory as the service account, whose refused password must not get it locked.

Refusals are stored under a keyed hash of the account and its password, so that all workers and
nodes heed them, and a corrected setting starts with none.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from sqlalchemy import select
from sqlalchemy.orm import InstrumentedAttribute

from ...ldap import replicas
from ...ldap.entries import DirectoryError, Linked, ServiceRefused
from ...ldap.reader import USUAL_LOCKOUT_MINUTES, Reader
from ...primitives import clock
from ...settings import settings
from ...store import site_values
from ...store.database import db, release_connection, transaction
from ...store.keyring import keyring
from ...store.models import Group, User

if TYPE_CHECKING:
    from ...ldap.connection import Connection

# This many refusals lock no account whose threshold is the usual three.
MOST_STRIKES = 2
# A replica that refused may only have been empty, so it gets a second try this soon.
SECOND_TRY_AFTER = clock.MINUTE

T = TypeVar("T")


class _Stored:
    """The ids in a column, looked up one at a time."""

    def __init__(self, column: InstrumentedAttribute[str | None]) -> None:
        self._column = column

    def __contains__(self, entry_id: object) -> bool:
        found = db.session.scalar(select(self._column).where(self._column == entry_id))
        release_connection()
        return found is not None


LINKED = Linked(_Stored(User.directory_id), _Stored(Group.directory_id))


def ask(
    work: Callable[[Reader], T], seconds: int = 0, linked: Linked = LINKED, *, insist: bool = False
) -> T:
    """Do the work on the first replica that gets it done. Each answer may take `seconds`."""

    def on(connection: "Connection") -> T:
        connection.allow(max(seconds, settings().ldap_timeout_seconds))
        return work(Reader(connection, linked))

    refused = _read()["said"]
    urls = sorted(settings().ldap_url or (), key=refused.__contains__)
    return replicas.ask(on, urls, lambda connection: bind(connection, insist=insist))


def bind(connection: "Connection", *, insist: bool = False) -> None:
    """Log in, unless that was refused lately. `insist` is for a person who asks for a new try."""
    url, known = connection.url, _read()
    if not insist and (said := _recent_refusal(url, known)):
        raise DirectoryError(
            f"{said} To keep that account from being locked, it is not tried again for a while. "
            "Correct the setting, or run: nidan directory check"
        )
    try:
        replicas.bind_service(connection)
    except ServiceRefused as refusal:
        _note(url, str(refusal))
        raise
    if known["strikes"] or url in known["said"]:
        _note(url, None)


def _recent_refusal(url: str, known: dict[str, Any]) -> str | None:
    remembered = ((settings().ldap_lockout_minutes or USUAL_LOCKOUT_MINUTES) + 1) * clock.MINUTE
    strikes = [(by, at) for by, at in known["strikes"] if clock.is_recent(at, remembered)]
    if url not in known["said"]:
        is_spent = len(dict(strikes)) >= MOST_STRIKES
        return known["said"][strikes[-1][0]] if is_spent else None
    is_fresh = clock.is_recent(dict(strikes).get(url, 0), SECOND_TRY_AFTER)
    return known["said"][url] if is_fresh or len(strikes) >= MOST_STRIKES else None


def _name() -> str:
    account = f"{settings().ldap_bind_dn}\0{settings().ldap_bind_password}"
    return f"ldap_refusals:{keyring().derive('ldap service', account)}"


def _read() -> dict[str, Any]:
    """Return each replica's last refusal, and the refusals since the password last worked."""
    known: dict[str, Any] = site_values.read(_name(), {"said": {}, "strikes": []})
    release_connection()
    return known


def _note(url: str, refusal: str | None) -> None:
    with transaction(name := _name()):
        known = site_values.read(name, {"said": {}, "strikes": []})
        if refusal:
            known["said"][url] = refusal
            known["strikes"] = [*known["strikes"][-MOST_STRIKES:], (url, clock.now())]
        else:
            known["said"].pop(url, None)
            known["strikes"] = []
        site_values.write(name, known)
    release_connection()
