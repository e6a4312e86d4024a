"""Logging in: the password, then a code, a passkey, the recovery key or an enforced set-up."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ..accounts import repeats, sessions, users
from ..accounts.clients import Client
from ..accounts.password_check import proven_user
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, LoginExpired, Refusal
from ..settings import settings
from ..store.database import transaction
from ..store.models import PendingLogin, Session, User, Way
from . import (
    ceremonies,
    enforcement,
    factors,
    passes,
    passkeys,
    pending,
    setups,
    trusted_browsers,
)
from .admission import LoggedIn as LoggedIn
from .admission import admit, admit_at_once
from .admission import admit_proven as admit_proven
from .ceremonies import Assertion, Creation
from .challenges import Occasion

_WAY_BY_PROOF = {
    factors.Code: Way.CODE,
    factors.RecoveryKey: Way.RECOVERY_KEY,
    factors.Pass: Way.PASS,
    Assertion: Way.PASSKEY,
}


@dataclass(frozen=True)
class SecondStep:
    token: str = field(repr=False)
    # Set when the user has yet to enroll.
    demand: enforcement.Demand | None


class PasswordDue(Refusal):
    """All is proven, but the directory wants a new password first. See `new_password`."""

    def __init__(self, token: str) -> None:
        super().__init__(
            _(
                "Your password has expired or was set for you, so it must be "
                "changed before you go on."
            )
        )
        self.token = token


@dataclass(frozen=True)
class Credentials:
    username: str
    password: str = field(repr=False)
    remember: bool = False
    destination: str = ""
    trusted_browser_tokens: Sequence[str] = field(default=(), repr=False)
    # The door has a page for a directory password that must be changed.
    can_change_password: bool = False
    # The tokens of the last set-ups that this browser began at a login.
    earlier_setups: Sequence[str] = field(default=(), repr=False)


def begin(given: Credentials, client: Client) -> LoggedIn | SecondStep:
    """Check the password, then log in or ask for the second step."""
    outdated: list[bool] = []
    may_change = given.can_change_password and settings().ldap_password_change
    on_outdated = partial(outdated.append, True) if may_change else None
    with proven_user(given.username, given.password, client, on_outdated=on_outdated) as user:
        if outdated:  # A trusted browser is not enough for that.
            announce(Event.PASSWORD_ACCEPTED, client.actor(), user)
            way = None if user.enrollment else Way.PASSWORD
            token = pending.create(
                user, given.remember, given.destination, password_due=True, passed_by=way
            )
            return SecondStep(token, None)
        if user.enrollment and trusted_browsers.vouch_for(user, given.trusted_browser_tokens):
            entered = admit_at_once(
                user, client, Way.TRUSTED_BROWSER, given.remember, given.destination
            )
            # An app that asks how old the proof is must not be told the password's time.
            since = trusted_browsers.trusted_since(user, given.trusted_browser_tokens)
            entered.session.proved_at = since
            return entered
        return after_password(
            user,
            tokens.new_token(),
            client,
            given.remember,
            given.destination,
            given.earlier_setups,
        )


def after_password(
    user: User,
    token: str,
    client: Client,
    remember: bool,
    destination: str,
    earlier: Sequence[str] = (),
) -> LoggedIn | SecondStep:
    """Log in someone whose password is proven, unless there is a second step to ask for."""
    demand = None if user.enrollment else enforcement.demand_on(user)
    if user.enrollment or demand:
        announce(Event.PASSWORD_ACCEPTED, client.actor(), user)
        pending.create(user, remember, destination, token=token, earlier_setups=earlier)
        return SecondStep(token, demand)
    return LoggedIn(token, admit(user, token, client, Way.PASSWORD, remember=remember), destination)


def legacy(given: Credentials, client: Client) -> LoggedIn:
    """Log in with the password alone, whether the user is enrolled or not."""
    with proven_user(given.username, given.password, client, admit_recovery_admin=True) as user:
        return admit_at_once(user, client, Way.LEGACY, given.remember, given.destination)


def by_passkey(
    answer: str, occasion: Occasion, remember: bool, destination: str, client: Client
) -> LoggedIn:
    """Log in with a passkey alone. The device and its PIN or fingerprint are the two steps."""
    proof, stranger = Assertion(answer, occasion, alone=True), client.actor()
    passkey = ceremonies.passkey_named_in(proof)
    user_id = passkey.user_id if passkey else 0
    with transaction(users.lock_of(user_id)):
        user = users.reload(user_id)
        if user is None or not user.active:
            raise factors.wrong_passkey(user, proof, stranger, "deactivated" if user else "unknown")
        factors.prove(user, proof, stranger)
        entered = admit_at_once(user, client, Way.PASSKEY_ALONE, remember, destination)
        entered.session.by_passkey = ceremonies.is_by_one_that_counts(proof)
        return entered


def finish(
    token: str,
    proof: factors.Code | factors.RecoveryKey | factors.Pass | Assertion,
    client: Client,
    *,
    in_browser: bool = False,
) -> LoggedIn:
    """Finish an enrolled user's login with a code, the recovery key, a pass or a passkey.

    `in_browser` is for a page, which can show a new recovery key, and may send its form twice.
    """
    if isinstance(proof, factors.RecoveryKey) and passes.is_one(proof.text):
        proof = factors.Pass(proof.text)

    def prove(login: PendingLogin, session_token: str) -> Session | None:
        user, way = login.user, _WAY_BY_PROOF[type(proof)]
        if login.setup_secret or login.passed_by or user.enrollment is None:
            raise LoginExpired(login.destination)
        given = replace(proof, after_password=True) if isinstance(proof, Assertion) else proof
        factors.prove(user, given, client.actor())
        by_passkey = ceremonies.is_by_one_that_counts(proof)
        if login.password_due:  # Under a new token, as a session would be.
            pending.create(
                user,
                login.remember,
                login.destination,
                token=session_token,
                password_due=True,
                passed_by=way,
                by_passkey=by_passkey,
            )
            return None
        session = admit_proven(user, session_token, client, way, login.remember, in_browser)
        session.by_passkey = by_passkey
        return session

    if not in_browser:
        return _conclude(token, prove)
    if not isinstance(proof, factors.RecoveryKey):
        return _conclude(token, prove, repeats.next_token(token, proof.text))
    if found := repeats.fetch(token, proof.text, client, (half := pending.waiting(token)).user_id):
        return LoggedIn(*found, half.destination)
    return _conclude(token, prove, repeats.token_after(token, proof.text), by_key=True)


def finish_setup(
    token: str,
    code: str | Creation,
    client: Client,
    *,
    in_browser: bool = False,
    setup_id: str | None = None,
) -> LoggedIn:
    """Finish the login of a user who must enroll first, with their new app's code or a passkey."""

    def enroll(login: PendingLogin, session_token: str) -> Session:
        user = login.user
        if user.enrollment is not None or login.setup_secret is None:
            raise LoginExpired(login.destination)
        by = client.actor(user.username)
        enter = partial(admit, user, session_token, client, remember=login.remember)
        if isinstance(code, Creation):
            return passkeys.set_up_at_login(login, code, by, partial(enter, Way.PASSKEY))
        return setups.confirm(login, code, by, partial(enter, Way.ENFORCED_SETUP), setup_id)[0]

    is_repeatable = in_browser and isinstance(code, str)
    return _conclude(token, enroll, repeats.next_token(token, str(code)) if is_repeatable else "")


def skip_setup(token: str, client: Client) -> LoggedIn:
    """Log in without the set-up, which is allowed until the day that enforcement starts."""

    def skip(login: PendingLogin, session_token: str) -> Session:
        user, demand = login.user, enforcement.demand_on(login.user)
        if user.enrollment or not login.setup_secret or (demand and not demand.skippable_until):
            raise Forbidden(_("Two-step verification is required, and cannot be skipped."))
        announce(Event.ENROLLMENT_SKIPPED, client.actor(user.username), user)
        return admit(user, session_token, client, Way.SKIPPED_SETUP, remember=login.remember)

    return _conclude(token, skip, repeats.next_token(token, ""))


def _conclude(
    token: str,
    step: Callable[[PendingLogin, str], Session | None],
    derived: str = "",
    *,
    by_key: bool = False,
) -> LoggedIn:
    """Turn a half-finished login into a session, once. A `derived` token finds it again."""
    session_token = derived or tokens.new_token()
    with pending.holding(token) as login:
        if not login.finished:
            session = step(login, session_token)
            grace = pending.LASTS if by_key else repeats.DOUBLE_SUBMIT_SECONDS
            login.finished, login.expires_at = True, clock.now() + grace
            if session and by_key:
                session.former_hash = login.token_hash
        else:
            session = None if by_key else sessions.find(session_token)
        if session:
            return LoggedIn(session_token, session, login.destination)
        if not (is_due := pending.is_open(session_token)):
            if by_key or repeats.is_owed(token):
                raise factors.wrong_recovery_key()
            login.expires_at = clock.now() - clock.HOUR  # That was the one guess.
    raise PasswordDue(session_token) if is_due else LoginExpired(login.destination)
