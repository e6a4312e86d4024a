"""Writes the audit log, in the transaction of the change that it records."""

import logging
from dataclasses import dataclass

from sqlalchemy import bindparam, func, select

from ..primitives import clock, devices, identity
from ..store.models import AuditEvent, User
from ..store.prepared import Prepared
from . import deeds, letters
from .events import FAILURES, REPEATABLE, Event

log = logging.getLogger("nidan")

COLUMNS = (
    "at",
    "event",
    "actor",
    "actor_key",
    "address",
    "subject_id",
    "subject",
    "subject_key",
    "detail",
)
MOST_REPEATS_AN_HOUR = 20

_INSERT = Prepared.insert(AuditEvent, *COLUMNS)
_INSERT_WITH_BROWSER = Prepared.insert(AuditEvent, *COLUMNS, "browser")
_TIMES_SINCE = Prepared(
    select(func.count()).where(
        AuditEvent.subject_id == bindparam("user"),
        AuditEvent.at > bindparam("since"),
        AuditEvent.at <= bindparam("until"),
        # Appending "" keeps the planner off the index by event, which spans all users.
        AuditEvent.event + "" == bindparam("event"),
    )
)


@dataclass(frozen=True)
class Actor:
    """Who did something, and from where. The name is empty until it is proven."""

    name: str
    address: str = ""
    # Set for a user who acts while logged in.
    user_id: int | None = None
    # A system admin, a command, the server or the directory.
    in_charge: bool = False
    agent: str = ""


# No user name has a slash, so no one can pose as these.
COMMAND_LINE = Actor("nidan/command", in_charge=True)
SERVER = Actor("nidan/server", in_charge=True)


def announce(event: Event, by: Actor, subject: User | None = None, detail: str = "") -> None:
    """Record the event, and mail its subject if it is one that users are told of."""
    record(event, by, subject, detail)
    if subject is not None and event in letters.WARNINGS:
        letters.send_warning(subject, event, by.address, agent=by.agent, detail=detail)


def record(
    event: Event, by: Actor, subject: User | None = None, detail: str = "", *, at: float = 0
) -> None:
    """Write the audit row alone. `detail` never holds a secret, nor what a stranger typed."""
    if subject and event in REPEATABLE and by.name in ("", subject.username):
        lately = {"user": subject.id, "event": event.value, "since": clock.now() - clock.HOUR}
        if _TIMES_SINCE.scalar(**lately, until=clock.now() + clock.SKEW) >= MOST_REPEATS_AN_HOUR:
            return
    about = (subject.id, subject.username, subject.username_key) if subject else (None, "", "")
    values = dict(zip(COLUMNS, row(event, by, about, detail), strict=True))
    values["at"] = at or values["at"]
    if browser := devices.name_of(by.agent):
        _INSERT_WITH_BROWSER.rows(**values, browser=browser)
    else:  # A backup records itself in an older schema too, which has no such column.
        _INSERT.rows(**values)
    deeds.note(event, by.user_id, [(about[0], about[1], detail)])
    if event in FAILURES:
        # No name: the line must give a filter nothing that a client could choose.
        log.warning("Failed login from %s (%s)", by.address or "-", event.value)


def from_to(old: str, new: str) -> str:
    """Return "old → new" for a detail. Arrows in the values become "->", so none can fake one."""
    return " → ".join(value.replace("→", "->") or "-" for value in (old, new))


def row(
    event: Event, by: Actor, subject: tuple[int | None, str, str], detail: str
) -> tuple[object, ...]:
    """Return the values of `COLUMNS`. The subject is an id, a name and that name's key."""
    key = identity.name_key(by.name)
    return clock.now(), event.value, by.name, key, by.address, *subject, detail
