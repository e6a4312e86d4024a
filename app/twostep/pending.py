"""Half-finished logins. They live on the server, and open nothing by themselves."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import bindparam, delete, select

from ..accounts import destinations, users
from ..primitives import clock, tokens, totp
from ..primitives.refusals import LoginExpired
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import PendingLogin, User
from .setups import Setup

LASTS = 10 * clock.MINUTE

_OWNER = select(PendingLogin.user_id).where(PendingLogin.token_hash == bindparam("digest"))
_BY_TOKEN = select(PendingLogin).where(PendingLogin.token_hash == bindparam("digest"))


def create(user: User, remember: bool, destination: str) -> str:
    """For a user who is not enrolled, the second step is a set-up."""
    token = tokens.new_token()
    secret = None
    if user.enrollment is None:
        secret = keyring().seal(PendingLogin.setup_secret, user.id, totp.new_secret())
    db.session.add(
        PendingLogin(
            token_hash=tokens.digest(token),
            user_id=user.id,
            remember=remember,
            destination=destination if len(destination) <= destinations.LONGEST else "",
            setup_secret=secret,
            expires_at=clock.now() + LASTS,
        )
    )
    return token


def find(token: str) -> PendingLogin:
    """It may be one that has just finished."""
    login = db.session.scalar(_BY_TOKEN, {"digest": tokens.digest(token)})
    if login is None:
        raise LoginExpired
    if login.expires_at <= clock.now() or not login.user.active:
        raise LoginExpired(login.destination)
    return login


@contextmanager
def holding(token: str) -> Iterator[PendingLogin]:
    """A transaction under the user's lock."""
    user_id = db.session.scalar(_OWNER, {"digest": tokens.digest(token)})
    if user_id is None:
        raise LoginExpired
    with transaction(users.lock_of(user_id)):
        yield find(token)


def setup_of(login: PendingLogin) -> Setup:
    if login.setup_secret is None:
        raise LoginExpired(login.destination)
    secret = keyring().unseal(PendingLogin.setup_secret, login.user_id, login.setup_secret)
    return Setup(login.user.username, secret)


def cancel(token: str) -> None:
    with transaction():
        db.session.execute(delete(PendingLogin).filter_by(token_hash=tokens.digest(token)))
