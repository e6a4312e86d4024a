"""Half-finished logins. They live on the server, and open nothing by themselves."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import bindparam, delete, false, select, update

from ..accounts import destinations, users
from ..primitives import clock, tokens
from ..primitives.refusals import LoginExpired
from ..store.database import db, transaction
from ..store.models import Enrollment, Passkey, PendingLogin, User, Way
from ..store.prepared import Prepared
from . import setups
from .setups import Setup

LASTS = 10 * clock.MINUTE
MOST_PER_USER = 20

_NAMED = PendingLogin.token_hash == bindparam("digest")
_BY_TOKEN = select(PendingLogin).where(_NAMED)
_INSERT = Prepared.insert(PendingLogin, *PendingLogin.__table__.columns.keys())
_OF_USER = Prepared(
    select(PendingLogin.token_hash)
    .where(PendingLogin.user_id == bindparam("user"))
    .order_by(PendingLogin.expires_at.desc())
)
_WAITING = Prepared(
    select(
        *(PendingLogin.expires_at, User.active, User.id, User.username, User.role),
        *(PendingLogin.destination, PendingLogin.finished, PendingLogin.setup_secret.is_not(None)),
        Enrollment.secret.is_not(None),
        select(Passkey.id).where(Passkey.user_id == User.id).exists(),
        *(PendingLogin.password_due, PendingLogin.passed_by.is_not(None), User.blocked_until),
        Enrollment.has_app & Enrollment.secret.is_(None),
    )
    .select_from(PendingLogin)
    .join(User)
    .outerjoin(Enrollment)
    .where(_NAMED)
)


class Waiting(NamedTuple):
    """What the pages of the second step show. It decides nothing."""

    user_id: int
    username: str
    role: str
    destination: str
    finished: bool
    needs_setup: bool
    has_app: bool
    has_passkey: bool
    password_due: bool = False
    # Only the new password is missing.
    has_passed: bool = False
    blocked_until: float = 0
    app_is_lost: bool = False


def create(
    user: User,
    remember: bool,
    destination: str,
    *,
    token: str = "",
    password_due: bool = False,
    passed_by: Way | None = None,
    earlier_setups: Sequence[str] = (),
    by_passkey: bool = False,
) -> str:
    """Start a half-finished login, and return its token. Without an enrollment it is a set-up.

    That goes on with the secret of an earlier one of the user's, if its token is given.
    """
    if oldest := [digest for (digest,) in _OF_USER.rows(user=user.id)[MOST_PER_USER - 1 :]]:
        db.session.execute(delete(PendingLogin).where(PendingLogin.token_hash.in_(oldest)))
    token = token or tokens.new_token()
    _INSERT.rows(
        token_hash=tokens.digest(token),
        user_id=user.id,
        remember=remember,
        destination=destination if len(destination) <= destinations.LONGEST else "",
        setup_secret=None,
        setup_expires_at=0,
        finished=False,
        password_due=password_due,
        passed_by=passed_by and passed_by.value,
        by_passkey=by_passkey,
        expires_at=clock.now() + LASTS,
    )
    if user.enrollment is None and not password_due:
        login = find(token)
        found = (db.session.get(PendingLogin, tokens.digest(one)) for one in earlier_setups)
        own = (row for row in found if row and row.user_id == user.id and setups.of(row))
        if earlier := next(own, None):
            login.setup_secret = earlier.setup_secret
            login.setup_expires_at = max(earlier.setup_expires_at, login.expires_at)
        setups.begin(login)
        db.session.flush()
    return token


def waiting(token: str) -> Waiting:
    """Return the half-finished login for this token, even if it has just finished."""
    rows = _WAITING.rows(digest=tokens.digest(token))
    if not rows:
        raise LoginExpired
    expires_at, active, *shown = rows[0]
    login = Waiting(*shown)
    _refuse_if_over(expires_at, active, login.destination)
    return login


def is_open(token: str) -> bool:
    try:
        return not waiting(token).finished
    except LoginExpired:
        return False


def find(token: str) -> PendingLogin:
    login = db.session.scalar(_BY_TOKEN, {"digest": tokens.digest(token)})
    if login is None:
        raise LoginExpired
    _refuse_if_over(login.expires_at, login.user.active, login.destination)
    return login


def _refuse_if_over(expires_at: float, active: bool, destination: str) -> None:
    if not clock.is_running(expires_at, LASTS) or not active:
        raise LoginExpired(destination)


@contextmanager
def holding(token: str) -> Iterator[PendingLogin]:
    """Open a transaction under the lock of this half-finished login's user."""
    with transaction(users.lock_of(waiting(token).user_id)):
        yield find(token)


def setup_of(login: PendingLogin) -> Setup:
    if (setup := setups.of(login)) is None:
        raise LoginExpired(login.destination)
    return setup


def cancel(token: str, *, keep_setup: bool = False) -> None:
    with transaction():
        named = PendingLogin.token_hash == tokens.digest(token)
        spared = PendingLogin.setup_secret.is_not(None) if keep_setup else false()
        db.session.execute(delete(PendingLogin).where(named, ~spared))
        if keep_setup:
            db.session.execute(update(PendingLogin).where(named).values(expires_at=clock.now()))
