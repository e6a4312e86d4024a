"""Finds users, and builds and changes their rows."""

import logging
from collections.abc import Collection

from sqlalchemy import bindparam, delete, func, select, update

from ..notices import letters
from ..notices.audit import SERVER, Actor, announce, from_to, record
from ..notices.events import Event
from ..primitives import clock, identity, typed
from ..primitives.i18n import _, ngettext
from ..primitives.refusals import Forbidden, Invalid
from ..store.database import db
from ..store.models import AccessToken, Mail, Session, Throttle, User
from ..store.models.users import new_public_id
from . import basic_auth_policy, claims, endings
from .clients import Client
from .endings import Change

# The lock for admins' changes. One at a time keeps names unique and the last system admin in place.
ADMINISTRATION = "administration"

cancel_links = endings.cancel_links

log = logging.getLogger("nidan")

_BY_NAME = select(User).where(User.username_key == bindparam("key"))
_BY_ID = select(User).where(User.id == bindparam("id")).execution_options(populate_existing=True)


def lock_of(user_id: int) -> str:
    """Name the lock that every change to an account, its sessions included, is made under."""
    return f"user:{user_id}"


def key_for(username: str) -> str:
    """Return the `username_key` to look this name up by.

    Release 0.2.0 told apart some names that now have one key. Such a user keeps the key of that
    release, and is found by their own spelling.
    """
    older, key = typed.key(username), identity.name_key(username)
    return older if older != key and db.session.scalar(_BY_NAME, {"key": older}) else key


def find(username: str) -> User | None:
    if not typed.is_storable(username):
        return None
    return db.session.scalar(_BY_NAME, {"key": key_for(username)})


def reload(user_id: int) -> User | None:
    return db.session.scalar(_BY_ID, {"id": user_id})


def any_exist() -> bool:
    """Say whether the site is set up: whether it has a local user or a system admin.

    Other directory users do not count, because a sync may run before the first admin exists.
    """
    own = User.directory_id.is_(None) | (User.is_sysadmin)
    return db.session.scalar(select(User.id).where(~User.temporary, own).limit(1)) is not None


def new_row(
    username: str, name: str = "", email: str = "", by: Actor = SERVER
) -> dict[str, object]:
    """Return a new user's columns. The address comes from an admin, so it counts as verified."""
    return {
        "public_id": new_public_id(),
        "username": username,
        "username_key": identity.name_key(username),
        "name": name,
        "name_key": identity.search_key(name),
        **_address_columns(email, by),
        "created_at": clock.now(),
    }


def _address_columns(email: str, by: Actor, user_id: int = 0) -> dict[str, object]:
    return {
        "email": email,
        "email_key": identity.address_key(email),
        "email_verified": bool(email),
        "email_set_at": clock.now(),
        "email_set_by": by.name,
        "email_set_by_id": by.user_id,
        "email_trusted": _is_trusted(by, user_id),
    }


def _put_address(user: User, email: str, by: Actor) -> None:
    for column, value in _address_columns(email, by, user.id).items():
        setattr(user, column, value)


def _is_trusted(by: Actor, user_id: int) -> bool:
    # A system admin's own address may have been set by whoever broke into that account.
    return by.in_charge and by.user_id != user_id


def note_reused_names(keys: Collection[str], by: Actor) -> None:
    """Of the users who have just been given these names, record each who has an earlier user's."""
    for key, former_id in claims.former_holders(keys).items():
        if (user := db.session.scalar(_BY_NAME, {"key": key})) and user.id != former_id:
            record(Event.NAME_REUSED, by, user)
            log.warning("%r has an earlier user's name, and apps may mix them up.", user.username)


def refuse_temporary(user: User) -> None:
    if user.temporary:
        raise Forbidden(_("The recovery admin is managed through the RECOVERY_PASSWORD setting."))


def refuse_directory(user: User) -> None:
    if user.directory_id:
        raise Invalid(
            _("This account's name, address and password are changed in the directory, not here.")
        )


def rename(user: User, username: str, by: Actor) -> None:
    """Give the user a name that is free. Their place on the Basic-auth allowlist goes with them."""
    old = user.username
    basic_auth_policy.follow_rename(old, username, by)
    if identity.name_key(username) != identity.name_key(old):  # Its counts stay with the old name.
        db.session.execute(update(Throttle).filter_by(user_id=user.id).values(user_id=None))
    key = key_for(username)
    if is_other_name := key != user.username_key:
        claims.reserve_name(user)
    user.username, user.username_key = username, key
    endings.apply(Change.NEW_DETAILS, user)
    announce(Event.USER_RENAMED, by, user, from_to(old, username))
    if is_other_name:
        note_reused_names([key], by)


def set_name(user: User, name: str) -> None:
    user.name, user.name_key = name, identity.search_key(name)


def set_name_parts(user: User, parts: dict[str, str]) -> bool:
    """Set what `fields.name_parts` gave, and say whether that changed anything."""
    changed = {key: text for key, text in parts.items() if text != getattr(user, key)}
    if changed:
        refuse_directory(user)
    for key, text in changed.items():
        setattr(user, key, text)
    return bool(changed)


def note_language(user: User, client: Client) -> None:
    """Take over the language of the user's browser, and one that they chose on the way in."""
    user.browser_language = client.language or user.browser_language
    if client.choice and client.choice[1] in (0, user.id):
        user.language = client.choice[0] or None


def set_email(user: User, email: str, by: Actor, *, vouched: bool = False) -> None:
    """Give the user a verified address, and tell both the old one and the new.

    An unchanged address that is not verified stays so, unless someone has `vouched` for it.
    """
    old = user.email
    if email == old and (user.email_verified or not vouched or not email):
        if vouched and email and not user.email_trusted and _is_trusted(by, user.id):
            _put_address(user, email, by)
        return
    refuse_temporary(user)
    if email != old:
        letters.send_warning(
            user, Event.EMAIL_CHANGED, by.address, agent=by.agent, detail=from_to(old, email)
        )
    _put_address(user, email, by)
    endings.apply(Change.NEW_EMAIL, user)
    announce(Event.EMAIL_CHANGED, by, user, from_to(old, email))


def drop_email(user: User, by: Actor) -> None:
    """Remove an address that may be an intruder's, and so is told nothing."""
    record(Event.EMAIL_CHANGED, by, user, from_to(user.email, ""))
    others = select(User.id).where(User.email_key == user.email_key, User.id != user.id)
    db.session.execute(delete(Mail).filter_by(recipient=user.email).where(~others.exists()))
    user.email, user.email_key, user.email_verified = "", "", False
    endings.apply(Change.NEW_EMAIL, user)


def set_password(user: User, password_hash: str, by: Actor, keep: Session | None = None) -> None:
    """Give the user a new password. The second step and its back-off stay as they are."""
    refuse_temporary(user)
    refuse_directory(user)
    is_first = user.is_new and by.name == user.username
    user.password_hash, user.warned_at, user.locked_down = password_hash, None, False
    endings.apply(Change.NEW_PASSWORD, user, keep)
    record(Event.PASSWORD_CHANGED, by, user)
    if is_first:
        return

    def about_tokens() -> list[str]:
        word = word_on_tokens(user)
        return [f"{word}\n{letters.link(user, '/profile/tokens')}"] if word else []

    letters.send_warning(
        user, Event.PASSWORD_CHANGED, by.address, agent=by.agent, more=about_tokens
    )


def word_on_tokens(user: User) -> str:
    """Return a sentence on how many access tokens outlast a new password. Empty for none."""
    lifetime = AccessToken.expires_at - AccessToken.created_at
    live = (AccessToken.user_id == user.id) & clock.is_running(AccessToken.expires_at, lifetime)
    if not (count := db.session.scalar(select(func.count()).where(live))):
        return ""
    message = ngettext(
        "%(num)d access token keeps working after a new password. Revoke it if it may not be safe.",
        "%(num)d access tokens keep working after a new password. Revoke them if they may not be "
        "safe.",
        count,
    )
    return message % {"num": count}
