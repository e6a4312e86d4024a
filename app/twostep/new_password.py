"""The last step of a login whose password the directory wants changed. No session comes first."""

from ..accounts import renewal, sessions
from ..accounts.clients import Client
from ..accounts.ldap import changing
from ..primitives import clock
from ..primitives.refusals import LoginExpired
from ..store.database import db
from ..store.models import Way
from . import enforcement, login, pending, setups


def change(token: str, old: str, new: str, client: Client) -> login.LoggedIn | login.SecondStep:
    """Change the password, and go on as the login would have. A repeat gets the same answer."""
    with changing.alone(pending.waiting(token).user_id):
        return _change(token, old, new, client)


def _change(token: str, old: str, new: str, client: Client) -> login.LoggedIn | login.SecondStep:
    half, next_token = pending.find(token), renewal.next_token(token, f"password:{new}")
    if half.passed_by is None:
        raise LoginExpired(half.destination)
    if half.finished:
        if opened := sessions.find(next_token):
            return login.LoggedIn(next_token, opened, half.destination)
        return login.SecondStep(next_token, enforcement.demand_on(pending.find(next_token).user))
    way, remember, destination = Way(half.passed_by), half.remember, half.destination
    with changing.changed(half.user, old, new, client) as user:
        is_open = pending.is_open(token)
        changing.conclude(user, client)
        if is_open:
            db.session.refresh(half)
            half.finished, half.expires_at = True, clock.now() + setups.DOUBLE_SUBMIT_SECONDS
            if way is Way.PASSWORD:
                return login.after_password(user, next_token, client, remember, destination)
            session = login.admit_proven(user, next_token, client, way, remember, in_browser=True)
            return login.LoggedIn(next_token, session, destination)
    raise LoginExpired(destination)
