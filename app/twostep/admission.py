"""Opens the session of a login that has passed, by whichever way."""

from dataclasses import dataclass, field

from ..accounts import known_browsers, sessions, throttle, users
from ..accounts.clients import Client
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock, tokens
from ..store.models import Session, User, Way
from . import recovery_key, unlock

# The audit log's word for a way, where it is not the way's own. Exports have these.
_LOGGED_AS = {
    Way.PASSKEY_ALONE: "passkey",
    Way.ENFORCED_SETUP: "setup",
    Way.SKIPPED_SETUP: "password",
}


@dataclass(frozen=True)
class LoggedIn:
    token: str = field(repr=False)
    session: Session
    destination: str


def admit_proven(
    user: User, token: str, client: Client, way: Way, remember: bool, in_browser: bool
) -> Session:
    """Open the session of a user who has passed the second step."""
    session, by = (
        admit(user, token, client, way, remember=remember),
        client.actor(user.username),
    )
    if way is Way.RECOVERY_KEY:
        unlock.recover(user, session, by)
    elif way is Way.PASS:
        sessions.open_settings(session)
        session.vouched = True
    elif user.enrollment and user.enrollment.recovery_key_hash is None and in_browser:
        # An imported user's first key waits for a page that can show it.
        recovery_key.issue(user, session)
        announce(Event.RECOVERY_KEY_REPLACED, by, user)
    return session


def admit_at_once(
    user: User, client: Client, way: Way, remember: bool, destination: str
) -> LoggedIn:
    token = tokens.new_token()
    return LoggedIn(token, admit(user, token, client, way, remember=remember), destination)


def admit(user: User, token: str, client: Client, way: Way, *, remember: bool) -> Session:
    session = sessions.create(user, token, client, way=way, remember=remember)
    user.last_login_at = clock.now()
    users.note_language(user, client)
    throttle.remember_address(user, client.address)
    known_browsers.note_login(user, client, detail := _LOGGED_AS.get(way, way.value))
    announce(Event.LOGIN, client.actor(user.username), user, detail)
    return session
