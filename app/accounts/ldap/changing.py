"""A directory user's change of password. Neither password is kept beyond the request."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ...notices.audit import Actor, announce
from ...notices.events import Event
from ...primitives import clock, typed
from ...primitives.i18n import _
from ...primitives.refusals import Busy, Invalid, NotLoggedIn, WrongFactor
from ...settings import settings
from ...store import site_values
from ...store.database import release_connection, transaction
from ...store.models import Session, User
from .. import endings, passwords, throttle, users
from ..clients import Client
from ..password_check import count_failure
from . import mirror, password, records

_LOOKS_A_SECOND = 5


def is_offered(user: User) -> bool:
    return bool(user.directory_id and settings().ldap_url and settings().ldap_password_change)


@contextmanager
def alone(user_id: int) -> Iterator[None]:
    """Have the second half of a double click wait, so that it finds the first one's result."""
    name, longest = f"changing_password:{user_id}", 4 * settings().ldap_timeout_seconds
    for _look in range(longest * _LOOKS_A_SECOND):
        with transaction(name):
            if not clock.is_recent(site_values.read(name, 0), longest):
                site_values.write(name, clock.now())
                break
        release_connection()
        time.sleep(1 / _LOOKS_A_SECOND)
    else:
        raise Busy
    try:
        yield
    finally:
        with transaction(name):
            site_values.remove(name)


@contextmanager
def changed(user: User, old: str, new: str, client: Client) -> Iterator[User]:
    """Change the password, and then open a transaction under the user's lock."""
    _refuse_unusable(user, old, new)
    user_id, attempt = user.id, throttle.Attempt.of(user.username, client.address)
    throttle.Counts(attempt, user_id)  # Raises `Blocked` during a back-off.
    entry = password.change(user, old, new, attempt)
    with transaction(users.lock_of(user_id), *attempt.locks):
        if (current := users.reload(user_id)) is None or not current.active:
            raise NotLoggedIn
        if entry is None:
            count_failure(throttle.Counts(attempt, user_id), current, client)
            raise WrongFactor(_("That password is incorrect."), field="current_password")
        account = mirror.account_of(current)
        account.password_set = records.of(entry, mirror.held(entry.id)[1]).password_set
        account.password_ends_at = account.grace_logins = None
        account.revision += 1
        yield current


def conclude(user: User, client: Client, keep: Session | None = None) -> None:
    """End what the old password opened, and tell the user."""
    endings.apply(endings.Change.NEW_PASSWORD, user, keep)
    announce(Event.PASSWORD_CHANGED, Actor(user.username, client.address), user)


def _refuse_unusable(user: User, old: str, new: str) -> None:
    if not is_offered(user):
        raise Invalid(_("This password is not changed here."))
    if not old or len(old) > passwords.LONGEST:
        raise WrongFactor(_("Enter your password."), field="current_password")
    if new == old:
        raise Invalid(_("That is your current password. Choose another."), field="password")
    # Without a new password, a server would make one up.
    if not new or not typed.is_storable(new) or len(new) > passwords.LONGEST:
        message = _(
            "Choose a new password of at most %(limit)d characters.", limit=passwords.LONGEST
        )
        raise Invalid(message, field="password")
