"""A directory user's change of password. Neither password is kept beyond the request."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...notices.audit import announce
from ...notices.events import Event
from ...primitives import typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid, NotLoggedIn, WrongFactor
from ...settings import settings
from ...store.database import transaction
from ...store.models import Session, User
from .. import endings, passwords, repeats, throttle, users
from ..clients import Client
from ..password_check import count_failure
from . import mirror, password, records


def is_offered(user: User) -> bool:
    return bool(user.directory_id and settings().ldap_url and settings().ldap_password_change)


@contextmanager
def changed(user: User, old: str, new: str, client: Client) -> Iterator[User]:
    """Change the password, and then open a transaction under the user's lock."""
    _refuse_unusable(user, old, new)
    user_id, attempt = user.id, throttle.Attempt.of(user.username, client.address)
    throttle.Counts(attempt, user_id)  # Raises `Blocked` during a back-off.
    repeats.claim_now()
    entry = password.change(user, old, new, attempt)
    with transaction(users.lock_of(user_id), *attempt.locks):
        if (current := users.reload(user_id)) is None or not current.active:
            raise NotLoggedIn
        if entry is None:
            wait = count_failure(throttle.Counts(attempt, user_id), current, client).retry_after
            raise WrongFactor(_("That password is incorrect."), field="current_password", wait=wait)
        account = mirror.account_of(current)
        account.password_set = records.of(entry, mirror.held(entry.id)[1]).password_set
        account.password_ends_at = account.grace_logins = None
        account.revision += 1
        yield current


def conclude(user: User, client: Client, keep: Session | None = None) -> None:
    """End what the old password opened, and tell the user."""
    endings.apply(endings.Change.NEW_PASSWORD, user, keep)
    announce(Event.PASSWORD_CHANGED, client.actor(user.username), user)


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
