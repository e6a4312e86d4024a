"""Has the directory check a password: search, insist on one entry, then bind as its DN."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ...ldap import reader as ldap
from ...ldap.entries import Answer, ChangeForbidden, ChangeRefused, DirectoryError, Person
from ...ldap.replicas import Crowded
from ...primitives import typed
from ...primitives.i18n import N_, _
from ...primitives.refusals import Busy, Invalid, WrongFactor
from ...settings import settings
from ...store.database import release_connection
from ...store.models import User
from .. import throttle, users
from . import arrival, expiry, mirror, service, tries

_RIGHT_BUT_REFUSED = {
    Answer.EXPIRED: N_(
        "Your password has expired. Change it in your organisation's directory, then try again."
    ),
    Answer.MUST_CHANGE: N_(
        "Your password must be changed. Do that in your organisation's directory, then try again."
    ),
}

T = TypeVar("T")


class Outcome(NamedTuple):
    # Under the account's own name, whichever spelling was typed.
    attempt: throttle.Attempt
    # 0 if the entry is no user yet, or there is none.
    user_id: int
    right: bool


class Outdated(WrongFactor):
    """The password is right, but the directory wants a new one."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(_(_RIGHT_BUT_REFUSED[answer]))
        self.way_out = settings().ldap_password_url


def ask(work: Callable[[ldap.Reader], T]) -> T:
    """Ask the directory, and turn an outage into a refusal that counts as no failure."""
    try:
        return service.ask(work)
    except Crowded:
        raise Busy from None
    except DirectoryError:
        raise Busy(
            _("The directory that checks your password cannot be reached. Try again in a moment.")
        ) from None


def check_login(
    username: str, password: str, address: str, on_outdated: Callable[[], None] | None = None
) -> Outcome:
    """Check the password of whoever the name means. A right one makes or updates their user.

    One that must be changed is refused, unless there is `on_outdated` to be told of it.
    """

    def check(reader: ldap.Reader) -> Outcome:
        found = reader.named(username)
        person = found[0] if len(found) == 1 else None
        if not found and (missed := users.find(username)) and missed.active:
            reader.require_users()
        user_id, held = mirror.held(person.id) if person else (0, None)
        name = held.username if held else person.username if person else username.split("\\")[-1]
        attempt = throttle.Attempt.of(name, address)
        throttle.Counts(attempt, user_id)  # Raises `Blocked` during a back-off.
        answer = _try(reader, person, user_id, password, attempt)
        if answer in _RIGHT_BUT_REFUSED:
            if on_outdated is None:
                raise Outdated(answer)
            on_outdated()
        if person and answer is not Answer.WRONG:
            user_id = arrival.take_in(reader, person)
            expiry.note(user_id, reader.outlook)
        return Outcome(attempt, user_id, answer is not Answer.WRONG)

    return ask(check)


def check_own(user: User, password: str, address: str) -> bool:
    """Check the password of a user who is logged in. Their entry is found by its id."""
    user_id, entry_id = user.id, user.directory_id or ""
    attempt = throttle.Attempt.of(user.username, address)

    def check(reader: ldap.Reader) -> bool:
        answer = _try(reader, _entry(reader, entry_id), user_id, password, attempt)
        if answer in _RIGHT_BUT_REFUSED:
            raise Outdated(answer)
        if answer is Answer.RIGHT:
            expiry.note(user_id, reader.outlook)
        return answer is Answer.RIGHT

    return ask(check)


def change(user: User, old: str, new: str, attempt: throttle.Attempt) -> Person | None:
    """Change a user's password, and return their entry as it is then. None if `old` is wrong."""
    user_id, entry_id = user.id, user.directory_id or ""

    def work(reader: ldap.Reader) -> Person | None:
        person = _entry(reader, entry_id)
        try:
            answer = _try(reader, person, user_id, old, attempt, new)
            return None if answer is Answer.WRONG else reader.with_id(entry_id) or person
        except ChangeRefused:
            expiry.note(user_id, reader.outlook)  # The try may have taken a grace login.
            raise
        except DirectoryError:
            if not reader.has_tried_a_user:
                raise
        raise Busy(
            _(
                "The directory's answer was lost. If your old password no longer works, log in "
                "again with the new one."
            )
        )

    try:
        return ask(work)
    except ChangeForbidden as reason:
        message = _(
            "The directory does not allow this password to be changed here. Ask your help desk. "
            "It says: %(reason)s",
            reason=reason,
        )
        raise Invalid(message) from None
    except ChangeRefused as reason:
        message = _("The directory refuses the new password: %(reason)s", reason=reason)
        raise Invalid(f"{message} {expiry.warning(user)}".strip(), field="password") from None


def _entry(reader: ldap.Reader, entry_id: str) -> Person | None:
    if (person := reader.with_id(entry_id)) is None:
        reader.require_users()
    return person


def _try(
    reader: ldap.Reader,
    person: Person | None,
    user_id: int,
    password: str,
    attempt: throttle.Attempt,
    new_password: str | None = None,
) -> Answer:
    user = users.reload(user_id)
    if not typed.is_storable(password):
        return Answer.WRONG
    # An account that cannot log in is treated as a name that does not exist.
    if person and (not person.enabled or (user and mirror.account_of(user).deactivated)):
        person = None
    familiar = throttle.is_known(user_id, attempt.network)
    release_connection()
    return tries.bind(
        reader,
        person,
        password,
        account=person.id if person else attempt.name_hash,
        familiar=familiar,
        address=attempt.network,
        new_password=new_password,
    )
