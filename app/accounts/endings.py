"""What each change to an account ends. Rules name their change, and this table decides."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, false, select, update

from ..primitives import clock
from ..primitives.i18n import _
from ..store.database import db
from ..store.models import (
    AccessToken,
    ClientSession,
    EmailChange,
    Grant,
    Link,
    Pass,
    PendingLogin,
    Session,
    User,
    Way,
)
from . import known_browsers, passkey_standing, sessions, throttle

MOST_MENTIONED = 5


class Change(Enum):
    NEW_PASSWORD = auto()
    # A set-up of either kind, or an app that is added, changed or removed.
    APP_CONNECTED = auto()
    # Disabled by the user, or removed by an admin.
    UNENROLLED = auto()
    # A permission was gained, or one was lost. A change of role may be both.
    ROLE_RAISED = auto()
    ROLE_LOWERED = auto()
    DEACTIVATED = auto()
    DELETED = auto()
    LOCKDOWN = auto()
    # To the directory, or to another of its entries: the account has a new owner.
    HANDED_OVER = auto()
    SESSIONS_ENDED = auto()
    PASSKEY_ADDED = auto()
    PASSKEY_REMOVED = auto()
    KEY_USED = auto()
    KEY_REPLACED = auto()
    NEW_EMAIL = auto()
    # The user name, the display name or the groups.
    NEW_DETAILS = auto()


class Sessions(Enum):
    KEPT = auto()
    # All but the one that made the change.
    OTHERS = auto()
    ALL = auto()


class Tokens(Enum):
    """What becomes of access tokens. Even a kept one never outranks or outlasts its owner."""

    KEPT = auto()
    LOSE_TWO_STEP = auto()
    REVOKED = auto()


class Links(Enum):
    """Which links to choose a password are cancelled."""

    KEPT = auto()
    OWN = auto()
    # Also those that this user, as an admin, made for others, and their passes.
    OWN_AND_MADE = auto()


class Ends(NamedTuple):
    sessions: Sessions
    tokens: Tokens
    links: Links
    half_finished_logins: bool = True
    trusted_browsers: bool = True
    # Passkeys, and the addresses and browsers that count as the user's own.
    devices: bool = False
    own_pass: bool = True


TABLE = {
    Change.NEW_PASSWORD: Ends(Sessions.OTHERS, Tokens.KEPT, Links.OWN, own_pass=False),
    Change.APP_CONNECTED: Ends(Sessions.OTHERS, Tokens.KEPT, Links.KEPT),
    Change.UNENROLLED: Ends(Sessions.OTHERS, Tokens.LOSE_TWO_STEP, Links.KEPT),
    Change.ROLE_RAISED: Ends(Sessions.ALL, Tokens.KEPT, Links.OWN),
    Change.ROLE_LOWERED: Ends(Sessions.KEPT, Tokens.KEPT, Links.OWN_AND_MADE),
    Change.DEACTIVATED: Ends(Sessions.ALL, Tokens.KEPT, Links.OWN_AND_MADE),
    Change.DELETED: Ends(Sessions.ALL, Tokens.REVOKED, Links.OWN_AND_MADE),
    Change.LOCKDOWN: Ends(Sessions.ALL, Tokens.REVOKED, Links.OWN_AND_MADE, devices=True),
    Change.HANDED_OVER: Ends(Sessions.ALL, Tokens.REVOKED, Links.OWN_AND_MADE, devices=True),
    Change.SESSIONS_ENDED: Ends(Sessions.OTHERS, Tokens.KEPT, Links.KEPT, own_pass=False),
    Change.PASSKEY_ADDED: Ends(Sessions.KEPT, Tokens.KEPT, Links.KEPT),
    # Whoever has the device may be logged in.
    Change.PASSKEY_REMOVED: Ends(Sessions.OTHERS, Tokens.KEPT, Links.KEPT),
    Change.KEY_USED: Ends(Sessions.KEPT, Tokens.KEPT, Links.KEPT, half_finished_logins=False),
    Change.KEY_REPLACED: Ends(Sessions.KEPT, Tokens.KEPT, Links.KEPT),
    Change.NEW_EMAIL: Ends(
        Sessions.KEPT, Tokens.KEPT, Links.OWN, trusted_browsers=False, own_pass=False
    ),
    Change.NEW_DETAILS: Ends(
        Sessions.KEPT, Tokens.KEPT, Links.KEPT, trusted_browsers=False, own_pass=False
    ),
}


def apply(change: Change, user: User, keep: Session | None = None) -> None:
    """End what the change ends. `keep` is the user's own session, if that made the change.

    Runs in the change's transaction, under the user's lock.
    """
    ends = TABLE[change]
    if ends.sessions is not Sessions.KEPT:
        sessions.end(user, keep if ends.sessions is Sessions.OTHERS else None)
        # Deleting a grant also deletes the app's code, access tokens and refresh tokens.
        db.session.execute(delete(Grant).filter_by(user_id=user.id))
        if keep:
            _leave_apps(keep, every=ends.tokens is Tokens.LOSE_TWO_STEP)
    if ends.half_finished_logins:
        sessions.end_pending(user)
    else:  # One that has passed its second step may have done so by what has just been spent.
        passed = PendingLogin.passed_by.is_not(None)
        db.session.execute(delete(PendingLogin).filter_by(user_id=user.id).where(passed))
    if ends.trusted_browsers:
        sessions.forget_browsers(user)
    if ends.devices:
        passkey_standing.remove(user)
        throttle.forget_addresses(user)
        known_browsers.forget(user)
    if ends.tokens is Tokens.LOSE_TWO_STEP:
        weakened = update(AccessToken).values(two_step=False)
        db.session.execute(weakened.filter_by(user_id=user.id))
        if keep:
            keep.by_passkey, keep.stepped_at = False, 0
            keep.way = Way(keep.way).without_second_step()
    elif ends.tokens is Tokens.REVOKED:
        db.session.execute(delete(AccessToken).filter_by(user_id=user.id))
    if ends.links is not Links.KEPT:
        made = (Link.made_by == user.id) if ends.links is Links.OWN_AND_MADE else false()
        links = delete(Link).where((Link.user_id == user.id) | made)
        ended = db.session.execute(links.returning(Link.user_id, _is_open_invitation())).all()
        if change is not Change.NEW_PASSWORD:  # That is what a link is for.
            _note("links", [owner for owner, was_open in ended if was_open])
    if ends.own_pass:
        db.session.execute(delete(Pass).filter_by(user_id=user.id))
    if ends.links is Links.OWN_AND_MADE:
        db.session.execute(delete(Pass).filter_by(made_by=user.id))
    # An address that waits to be confirmed would soon be a way to a password link.
    if ends.sessions is not Sessions.KEPT or ends.links is not Links.KEPT:
        waiting = delete(EmailChange).filter_by(user_id=user.id)
        asked = db.session.execute(
            waiting.returning(EmailChange.email, EmailChange.expires_at)
        ).all()
        _note("addresses", [(user.id, email) for email, until in asked if until > clock.now()])


def _note(kind: str, ended: Sequence[object]) -> None:
    noted = db.session.info.get(f"ended {kind}", [])
    db.session.info[f"ended {kind}"] = [*noted, *ended][-MOST_MENTIONED:]


def left_without_link() -> list[User]:
    """Name, once, the users whose link from an admin this request or command has ended."""
    if not (ended := db.session.info.pop("ended links", None)):
        return []
    has_one = select(Link).where(Link.user_id == User.id, _is_open_invitation()).exists()
    owners = select(User).where(User.id.in_(ended), User.active, User.directory_id.is_(None))
    return list(db.session.scalars(owners.where(~has_one).order_by(User.id)))


def word_on_link(user: User) -> str:
    return _("The link for %(name)s to choose a password no longer works.", name=user.username)


def ended_confirmations() -> list[tuple[User, str]]:
    """Name, once, the addresses that waited for a confirmation until this request."""
    return [
        (user, email)
        for user_id, email in db.session.info.pop("ended addresses", ())
        if (user := db.session.get(User, user_id))
        and user.email != email
        and db.session.get(EmailChange, user_id) is None
    ]


def _is_open_invitation() -> ColumnElement[bool]:
    return (Link.purpose == "invitation") & (Link.expires_at > clock.now())


def _leave_apps(spared: Session, *, every: bool) -> None:
    """Log a spared session out of all apps, or of those that a copied cookie may have entered."""
    entries = update(ClientSession).filter_by(session_id=spared.id).values(session_id=None)
    db.session.execute(entries if every else entries.where(ClientSession.from_elsewhere))


def cancel_links(user: User) -> None:
    db.session.execute(delete(Link).filter_by(user_id=user.id))
