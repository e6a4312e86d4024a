"""The password step itself, behind every door that takes a name and a password."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..notices.audit import Actor, record
from ..notices.events import Event
from ..primitives.i18n import _
from ..primitives.refusals import Busy, WrongFactor
from ..store.database import transaction
from ..store.models import User
from . import fields, passwords, throttle, users
from .clients import Client


@contextmanager
def proven_user(
    username: str, password: str, client: Client, *, admit_recovery_admin: bool = False
) -> Iterator[User]:
    """A transaction, holding the user's lock, that is entered only with the right password."""
    _refuse_unusable(username, password)
    attempt = throttle.Attempt.of(username, client.address)
    # A second round is for a hash that was replaced while it was being compared.
    for _round in range(2):
        user = users.find(username)
        throttle.Counts(attempt, user)
        user_id = user.id if user else 0
        verdict = passwords.check(password, _hash_to_match(user, admit_recovery_admin))

        with transaction(users.lock_of(user_id), *attempt.locks):
            user = users.reload(user_id)
            if _hash_to_match(user, admit_recovery_admin) != verdict.against:
                continue
            # Asked again under the lock: parallel guesses learn no more than serial ones.
            counts = throttle.Counts(attempt, user)
            if user is None or not verdict.right:
                raise _failure(counts, user, client)
            counts.add_success()
            user.password_hash = verdict.better_hash or user.password_hash
            yield user
            return
    raise Busy


def _refuse_unusable(username: str, password: str) -> None:
    if not username.strip():
        raise WrongFactor(_("Enter your user name."), field="username")
    if not password:
        raise WrongFactor(_("Enter your password."), field="password")
    # Twice the limit leaves room for a name that was typed in a longer Unicode form.
    if len(username) > 2 * fields.LONGEST_NAME or len(password) > passwords.LONGEST:
        raise _wrong()


def _hash_to_match(user: User | None, admit_recovery_admin: bool) -> str | None:
    if user is None or not user.active or (user.temporary and not admit_recovery_admin):
        return None
    return user.password_hash


def _failure(counts: throttle.Counts, user: User | None, client: Client) -> WrongFactor:
    stranger = Actor("", client.address)
    record(Event.WRONG_PASSWORD, stranger, user)
    if seconds := counts.add_failure():
        record(Event.BLOCKED, stranger, user, f"password {seconds} s")
    return _wrong()


def _wrong() -> WrongFactor:
    return WrongFactor(_("The user name or password is incorrect."))
