"""Basic auth skips the second step, so it is blocked but for an allowlist."""

from ..notices import history
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import N_
from ..primitives.refusals import Forbidden
from . import last_use, throttle
from .basic_auth_policy import POLICY, Policy, policy
from .clients import Client
from .password_check import proven_user, username_for
from .visits import Visit

__all__ = ["POLICY", "Policy", "policy", "visit_with"]

# A script may call every second; the audit log needs to say only that it does.
RECORDED_EVERY = clock.HOUR


class NotAdmitted(Forbidden):
    default_message = N_("Basic auth is blocked. Use a personal access token.")


def visit_with(username: str, password: str, path: str, client: Client) -> Visit:
    """Return the visit that a name and a password open.

    The policy is checked first, so that a blocked request learns nothing about the password.
    """
    username = username_for(username)  # The allowlist names users, whatever addresses they have.
    _require_admitted(username, path)
    with proven_user(username, password, client) as user:
        if user.username != username:  # That spelling may have led to someone else's account.
            _require_admitted(user.username, path)
        throttle.remember_address(user, client.address)
        last_use.note_for(user)
        if not history.times(Event.BASIC_AUTH, user, within=RECORDED_EVERY, address=client.address):
            record(Event.BASIC_AUTH, client.actor(user.username), user)
        return Visit(user, client)


def _require_admitted(username: str, path: str) -> None:
    if not policy().admits(username, path):
        raise NotAdmitted
