"""Logging in: the password, then a code, the recovery key or an enforced set-up."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..accounts import sessions, throttle
from ..accounts.clients import Client
from ..accounts.password_check import proven_user
from ..notices.audit import Actor, announce
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, LoginExpired
from ..store.keyring import keyring
from ..store.models import PendingLogin, Session, User
from . import enforcement, factors, pending, recovery_key, setups, unlock


@dataclass(frozen=True)
class LoggedIn:
    token: str = field(repr=False)
    session: Session
    destination: str


@dataclass(frozen=True)
class SecondStep:
    token: str = field(repr=False)
    # Set when the user has yet to enroll.
    demand: enforcement.Demand | None


@dataclass(frozen=True)
class Credentials:
    username: str
    password: str = field(repr=False)
    remember: bool = False
    destination: str = ""


def begin(given: Credentials, client: Client) -> LoggedIn | SecondStep:
    """The password step."""
    with proven_user(given.username, given.password, client) as user:
        demand = None if user.enrollment else enforcement.demand_on(user)
        if user.enrollment or demand:
            return SecondStep(pending.create(user, given.remember, given.destination), demand)
        token = tokens.new_token()
        session = _admit(user, token, client, "password", remember=given.remember)
        return LoggedIn(token, session, given.destination)


def legacy(given: Credentials, client: Client) -> LoggedIn:
    """The password alone, whether the user is enrolled or not."""
    with proven_user(given.username, given.password, client, admit_recovery_admin=True) as user:
        token = tokens.new_token()
        session = _admit(user, token, client, "legacy", remember=given.remember)
        return LoggedIn(token, session, given.destination)


def finish(
    token: str,
    proof: factors.Code | factors.RecoveryKey,
    client: Client,
    *,
    repeatable: bool = False,
) -> LoggedIn:
    """The second step of an enrolled user."""

    def prove(login: PendingLogin, session_token: str) -> Session:
        user = login.user
        if login.setup_secret or user.enrollment is None:
            raise LoginExpired(login.destination)
        factors.prove(user, proof, Actor("", client.address))
        method, by = factors.method_of(proof), Actor(user.username, client.address)
        session = _admit(user, session_token, client, method, remember=login.remember)
        if isinstance(proof, factors.RecoveryKey):
            unlock.recover(user, session, by)
        return session

    return _conclude(token, proof.text, prove, repeatable)


def finish_setup(token: str, code: str, client: Client, *, repeatable: bool = False) -> LoggedIn:
    """The second step of a user who must enroll first."""

    def enroll(login: PendingLogin, session_token: str) -> Session:
        user = login.user
        if user.enrollment is not None:
            raise LoginExpired(login.destination)
        setups.connect(user, pending.setup_of(login), code)
        sessions.end_all(user)
        session = _admit(user, session_token, client, "setup", remember=login.remember)
        recovery_key.issue(user, session)
        announce(Event.ENROLLED, Actor(user.username, client.address), user)
        return session

    return _conclude(token, code, enroll, repeatable)


def skip_setup(token: str, client: Client) -> LoggedIn:
    """Possible until the day that enforcement starts."""

    def skip(login: PendingLogin, session_token: str) -> Session:
        user, demand = login.user, enforcement.demand_on(login.user)
        if user.enrollment or not login.setup_secret or (demand and not demand.skippable_until):
            raise Forbidden(_("Two-step verification is required, and cannot be skipped."))
        announce(Event.ENROLLMENT_SKIPPED, Actor(user.username, client.address), user)
        return _admit(user, session_token, client, "password", remember=login.remember)

    return _conclude(token, "skip", skip, repeatable=True)


def _conclude(
    token: str, answer: str, step: Callable[[PendingLogin, str], Session], repeatable: bool
) -> LoggedIn:
    """Turn a half-finished login into a session, once.

    A browser that submits twice drops the first response, cookie and all. So the session's token
    is derived from the login's random token and the answer: the same form, sent again at once,
    finds the session that it has opened. Any other answer closes that chance.
    """
    answer = typed.compact(answer[: factors.LONGEST_TYPED])
    session_token = keyring().derive("session", f"{token}:{answer}")
    with pending.holding(token) as login:
        if not login.finished:
            session = step(login, session_token)
            login.finished, login.setup_secret = True, None
            grace = setups.DOUBLE_SUBMIT_SECONDS if repeatable else -clock.HOUR
            login.expires_at = clock.now() + grace
            return LoggedIn(session_token, session, login.destination)
        if repeatable and (opened := sessions.find(session_token)):
            return LoggedIn(session_token, opened, login.destination)
        login.expires_at = clock.now() - clock.HOUR
    raise LoginExpired(login.destination)


def _admit(user: User, token: str, client: Client, method: str, *, remember: bool) -> Session:
    session = sessions.create(
        user,
        token,
        client,
        two_step=method not in ("password", "legacy"),
        remember=remember,
        legacy=method == "legacy",
    )
    user.last_login_at = clock.now()
    user.browser_language = client.language or user.browser_language
    throttle.remember_address(user, client.address)
    announce(Event.LOGIN, Actor(user.username, client.address), user, method)
    return session
