"""Reads the audit log."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

from sqlalchemy import ColumnElement, false, func, or_, select, true

from ..primitives import clock, hosts, identity, quantities, spreadsheet, typed
from ..store import site_values
from ..store.database import db
from ..store.models import App, AuditEvent, Membership, OidcClient, User
from ..store.paging import Listing
from .details import actor_named
from .events import FAILURES, OF_APPS, REPEATABLE, Event

DEFAULT_RETENTION_DAYS = 365
RETENTION = "audit_retention_days"

# What a user's own history shows: real events, and of each kind that anyone can repeat, a few.
RECENT = 50
RECENT_OF_A_KIND = 5
_NOISE = FAILURES | REPEATABLE | {Event.BLOCKED, Event.RESET_REQUESTED, Event.APP_OPENED}

_ORDER = (AuditEvent.at, AuditEvent.id)
_EXPORTED = ("time", "event", "actor", "subject", "address", "detail")


@dataclass(frozen=True)
class Filter:
    """What an admin typed to narrow the log.

    Names and the address match whole. The days are in UTC, and both are included.
    """

    event: str = ""
    actor: str = ""
    subject: str = ""
    address: str = ""
    since: str = ""
    until: str = ""
    # Events about its present members.
    group: str = ""
    # A guarded app's host or name, or the name of an OpenID Connect app.
    app: str = ""


def recent(user: User) -> list[AuditEvent]:
    """Return the user's latest events, newest first. No flood of one kind hides the others."""
    own = select(AuditEvent).filter_by(subject_id=user.id).order_by(*(c.desc() for c in _ORDER))
    # Appending "" keeps the planner off the index by event, which spans all users.
    kind = AuditEvent.event + ""
    events = list(db.session.scalars(own.where(kind.not_in(sorted(_NOISE))).limit(RECENT)))
    if len(events) == RECENT:
        own = own.where(AuditEvent.at >= events[-1].at)
    for noise in _NOISE:
        events += db.session.scalars(own.where(kind == noise.value).limit(RECENT_OF_A_KIND))
    return sorted(events, key=lambda event: (event.at, event.id), reverse=True)


def times(
    event: Event, user: User, *, within: float, address: str | None = None, detail: str = ""
) -> int:
    """Count how often the event happened to the user in the last `within` seconds."""
    same = (
        select(func.count())
        .select_from(AuditEvent)
        .filter_by(subject_id=user.id, event=event.value)
    )
    lately = same.where(clock.is_recent(AuditEvent.at, within))
    lately = lately.filter_by(detail=detail) if detail else lately
    return db.session.scalar(lately if address is None else lately.filter_by(address=address)) or 0


def matching(wanted: Filter) -> Listing[AuditEvent]:
    query = select(AuditEvent)
    for column, text in ((AuditEvent.event, wanted.event), (AuditEvent.address, wanted.address)):
        if key := typed.key(text):
            query = query.where(column == key)
    if since := quantities.day(wanted.since, "since"):
        query = query.where(AuditEvent.at >= clock.start_of(since))
    if until := quantities.day(wanted.until, "until"):
        query = query.where(AuditEvent.at < clock.start_of(until) + clock.DAY)
    if group := typed.key(wanted.group):
        members = select(Membership.user_id).filter_by(group_key=group)
        query = query.where(AuditEvent.subject_id.in_(members))
    if typed.key(wanted.app):
        query = query.where(AuditEvent.event.in_(sorted(OF_APPS)), _of_app(wanted.app))
    actor, subject = identity.name_key(actor_named(wanted.actor)), identity.name_key(wanted.subject)
    by, about = _done_by(actor) if actor else [true()], _about(subject) if subject else [true()]
    parts = [query.where(*pair) for pair in product(by, about)]
    return Listing(query.where(or_(*by), or_(*about)), _ORDER, descending=True, parts=parts)


def _of_app(text: str) -> ColumnElement[bool]:
    """Match the details that begin with this app's name, or with a host that it covers."""
    key, names = typed.key(text), {typed.line(text)}
    names.update(db.session.scalars(select(OidcClient.name).filter_by(name_key=key)))
    guarded = db.session.execute(select(App.host, App.name)).all()
    names |= {host for host, name in guarded if key == typed.key(name)} | {key}
    names.add(hosts.domain_name(key) or key)
    wide = tuple(name[1:] for name in names if name.startswith("*."))
    own_apps = [host for host, _name in guarded if host.endswith(wide) and host not in names]
    return _begins_with(names) & ~_begins_with(own_apps)


def _begins_with(names: Iterable[str]) -> ColumnElement[bool]:
    ends = ("", " groups=%", " new_secret=%", " client_id=%", " device=%", " reason=%", " token=%")
    patterns = (re.sub(r"^\*(?=\.)", "%", re.sub("([%_/])", r"/\1", name)) for name in names)
    alike = (AuditEvent.detail.like(a + b, escape="/") for a, b in product(patterns, ends))
    return or_(false(), *alike)


def _holder_of(name_key: str) -> int | None:
    """Return the id of the user who has this name, or else of the last one who had it."""
    named = select(AuditEvent.subject_id).filter_by(subject_key=name_key)
    last = named.order_by(*(column.desc() for column in _ORDER)).limit(1)
    present = select(User.id).filter_by(username_key=name_key)
    return db.session.scalar(present) or db.session.scalar(last)


def _done_by(name_key: str) -> list[ColumnElement[bool]]:
    """Match events by this name, and by each other name of its user while they had it."""
    spans = [AuditEvent.actor_key == name_key]
    own = select(AuditEvent).filter_by(subject_id=_holder_of(name_key) or 0).order_by(*_ORDER)
    turns = own.where((AuditEvent.event + "").in_([Event.USER_RENAMED, Event.USER_DELETED]))
    if (first := db.session.scalar(own.limit(1))) is None:
        return spans
    name, since = first.subject, first.at
    for turn in db.session.scalars(turns):
        name = turn.detail.partition(" → ")[0] if turn.event == Event.USER_RENAMED else turn.subject
        spans.append(_by_name(name) & AuditEvent.at.between(since, turn.at))
        name, since = turn.subject if turn.event == Event.USER_RENAMED else "", turn.at
    if name and identity.name_key(name) != name_key:
        spans.append(_by_name(name) & (AuditEvent.at >= since))
    return spans


def _by_name(name: str) -> ColumnElement[bool]:
    return AuditEvent.actor_key == identity.name_key(name)


def _about(name_key: str) -> list[ColumnElement[bool]]:
    """Match events about this name, and those about its user under any other."""
    named, user_id = AuditEvent.subject_key == name_key, _holder_of(name_key)
    return [named] if user_id is None else [named, AuditEvent.subject_id == user_id]


def as_csv(events: Listing[AuditEvent]) -> Iterator[bytes]:
    return spreadsheet.as_csv(_EXPORTED, (tuple(as_record(event).values()) for event in events))


def as_record(e: AuditEvent) -> dict[str, str]:
    values = clock.as_iso(e.at), e.event, e.actor, e.subject, e.address, e.detail
    return dict(zip(_EXPORTED, values, strict=True))


def retention_days() -> int:
    return int(site_values.read(RETENTION, DEFAULT_RETENTION_DAYS))
