"""The last step of a login whose password the directory wants changed. No session comes first."""

from ..accounts.clients import Client
from ..accounts.ldap import changing
from ..primitives import tokens
from ..primitives.refusals import LoginExpired
from ..store.models import Way
from . import login, pending


def change(token: str, old: str, new: str, client: Client) -> login.LoggedIn | login.SecondStep:
    """Change the password, and go on as the login would have."""
    half, next_token = pending.find(token), tokens.new_token()
    if half.passed_by is None:
        raise LoginExpired(half.destination)
    way, remember, destination = Way(half.passed_by), half.remember, half.destination
    by_passkey = half.by_passkey
    with changing.changed(half.user, old, new, client) as user:
        is_open = pending.is_open(token)
        changing.conclude(user, client)
        if is_open and way is Way.PASSWORD:
            return login.after_password(user, next_token, client, remember, destination)
        if is_open:
            session = login.admit_proven(user, next_token, client, way, remember, in_browser=True)
            session.by_passkey = by_passkey
            return login.LoggedIn(next_token, session, destination)
    raise LoginExpired(destination)
