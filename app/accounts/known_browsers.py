"""Tells a user of a login from a browser that they have not used before."""

import re

from sqlalchemy import bindparam, delete, select

from ..notices import letters
from ..notices.events import Event
from ..primitives import clock, tokens
from ..store.database import db
from ..store.models import KnownBrowser, User
from ..store.prepared import Prepared
from . import throttle
from .clients import Client

MOST_PER_USER = 50
# Warnings stop once this many marks were seen in a day. A browser has up to two marks.
MOST_WARNED_OF_A_DAY = 20

_OF_USER = Prepared(
    select(KnownBrowser.mark_hash, KnownBrowser.last_seen_at)
    .where(KnownBrowser.user_id == bindparam("user"))
    .order_by(KnownBrowser.last_seen_at.desc())
)
_INSERT = Prepared.insert(KnownBrowser, "user_id", "mark_hash", "last_seen_at")


def note_login(user: User, client: Client, way: str = "") -> None:
    """Remember the browser, and warn of it unless it is known or the user's very first."""
    # A browser is known by its cookie, or by its kind and network, since the cookie may end when
    # the browser closes.
    kind = re.sub(r"[\d._]+", "", client.agent)
    signs = [f"{kind} {throttle.network_of(client.address)}", client.browser]
    marks, now = [tokens.digest(sign) for sign in signs if sign], clock.now()
    known: dict[str, float] = dict(_OF_USER.rows(user=user.id))
    today = [mark for mark, seen_at in known.items() if clock.is_recent(seen_at, clock.DAY)]
    due = [mark for mark in marks if mark not in today]
    others = [mark for mark in known if mark not in marks]
    if outdated := [*others[MOST_PER_USER - len(marks) :], *(known.keys() & due)]:
        own = delete(KnownBrowser).filter_by(user_id=user.id)
        db.session.execute(own.where(KnownBrowser.mark_hash.in_(outdated)))
    for mark in due:
        _INSERT.rows(user_id=user.id, mark_hash=mark, last_seen_at=now)
    if known and known.keys().isdisjoint(marks) and len(today) < MOST_WARNED_OF_A_DAY:
        letters.send_warning(
            user, Event.NEW_BROWSER, client.address, agent=client.agent, detail=way
        )


def forget(user: User) -> None:
    db.session.execute(delete(KnownBrowser).filter_by(user_id=user.id))
