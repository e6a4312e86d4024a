"""The password step itself, behind every door that takes a name and a password."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import bindparam, select

from ..notices.audit import record
from ..notices.events import Event
from ..primitives import identity, typed
from ..primitives.i18n import _
from ..primitives.refusals import Busy, WrongFactor
from ..settings import settings
from ..store.database import transaction
from ..store.models import User
from ..store.prepared import Prepared
from . import fields, passwords, throttle, users
from .clients import Client
from .ldap import password as directory

_ACCOUNT = Prepared(
    select(User.id, User.password_hash, User.temporary).where(User.username_key == bindparam("key"))
)


_BY_ADDRESS = Prepared(
    select(User.username).where(User.email_key == bindparam("key"), User.email_verified).limit(2)
)
_LOCAL_OWNER = Prepared(
    select(User.id)
    .where(User.email_key == bindparam("key"), User.email_verified, User.directory_id.is_(None))
    .limit(1)
)


def username_for(given: str) -> str:
    """Return the user name for what was typed at login, which may be an e-mail address.

    An address counts if exactly one user has verified it and no user has it as their name. Anything
    else is returned as it is.
    """
    text = given[: 2 * fields.LONGEST_NAME] if typed.is_storable(given) else ""
    if "@" not in (key := identity.address_key(text)):
        return given
    named, owners = _ACCOUNT.rows(key=users.key_for(text)), _BY_ADDRESS.rows(key=key)
    return str(owners[0][0]) if len(owners) == 1 and not named else given


@contextmanager
def proven_user(
    username: str,
    password: str,
    client: Client,
    *,
    admit_recovery_admin: bool = False,
    on_outdated: Callable[[], None] | None = None,
) -> Iterator[User]:
    """Open a transaction, under the user's lock, that is entered only with the right password.

    One that the directory wants changed is refused, unless there is `on_outdated` to be told of it.
    """
    _refuse_unusable(username, password)
    name = username_for(username)
    with (
        _by_directory(username, password, client, on_outdated)
        if settings().ldap_url and not _is_local(name)
        else _by_hash(name, password, client, admit_recovery_admin)
    ) as user:
        yield user


def _is_local(username: str) -> bool:
    """Say whether it is a local name or address, whose password must not go to the directory."""
    if user := users.find(username):
        return user.directory_id is None
    if not typed.is_storable(username):
        return True
    key = identity.address_key(username)
    return "@" in key and _LOCAL_OWNER.scalar(key=key) is not None


@contextmanager
def _by_directory(
    username: str, password: str, client: Client, on_outdated: Callable[[], None] | None
) -> Iterator[User]:
    # `Counts` raises for a blocked client, before the directory is asked.
    named = users.find(username)
    throttle.Counts(throttle.Attempt.of(username, client.address), named.id if named else 0)
    attempt, user_id, right = directory.check_login(username, password, client.address, on_outdated)
    with transaction(users.lock_of(user_id), *attempt.locks):
        user, counts = users.reload(user_id), throttle.Counts(attempt, user_id)
        if user is None or not user.active or not right:
            raise count_failure(counts, user, client, may_be_right=True)
        counts.add_success()
        yield user


@contextmanager
def _by_hash(
    username: str, password: str, client: Client, admit_recovery_admin: bool
) -> Iterator[User]:
    attempt = throttle.Attempt.of(username, client.address)
    # A second round is for a hash that was replaced while it was being compared.
    for _round in range(2):
        user_id, stored = _account_named(username, admit_recovery_admin)
        throttle.Counts(attempt, user_id)
        verdict = passwords.check(password, stored)

        with transaction(users.lock_of(user_id), *attempt.locks):
            if _account_named(username, admit_recovery_admin) != (user_id, stored):
                continue
            user = users.reload(user_id)
            # Check for a block again under the lock, so parallel guesses gain nothing.
            counts = throttle.Counts(attempt, user_id)
            if user is None or not user.active or not verdict.right:
                raise count_failure(counts, user, client, may_be_right=verdict.right)
            counts.add_success()
            if verdict.better_hash:
                user.password_hash = verdict.better_hash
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


def _account_named(username: str, admit_recovery_admin: bool) -> tuple[int, str | None]:
    """Return the user's id or 0, and the hash to match, if this door has one for them."""
    rows = _ACCOUNT.rows(key=users.key_for(username)) if typed.is_storable(username) else None
    user_id, stored, temporary = rows[0] if rows else (0, None, False)
    return user_id, stored if admit_recovery_admin or not temporary else None


def count_failure(
    counts: throttle.Counts, user: User | None, client: Client, *, may_be_right: bool = False
) -> WrongFactor:
    """Count a refusal. Only the audit log says if it was for a deactivated account alone."""
    detail = "deactivated" if may_be_right and user and not user.active else ""
    record(Event.WRONG_PASSWORD, client.actor(), user, detail)
    if seconds := counts.add_failure():
        record(Event.BLOCKED, client.actor(), user, f"password {seconds} s")
    return _wrong(seconds)


def _wrong(wait: int = 0) -> WrongFactor:
    return WrongFactor(_("The user name or password is incorrect."), wait=wait)
