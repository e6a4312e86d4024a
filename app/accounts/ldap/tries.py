"""Keeps strangers from locking a directory account through Nidan.

Each bind is reserved in a row before it is made, so parallel ones on any node count too.
"""

from collections.abc import Callable

from sqlalchemy import delete, select, update

from ...ldap.entries import Answer, Lockout, Person
from ...ldap.reader import Reader
from ...primitives import clock, tokens
from ...primitives.refusals import Blocked, Busy
from ...store.database import db, release_connection, transaction
from ...store.models import User
from ...store.models.ldap import LdapTry

# How long a failure is kept at most, even where the directory never forgets one.
LONGEST_KEPT = 30 * clock.DAY
# A bind that is still open after this long belongs to a process that has died.
LONGEST_BIND = clock.MINUTE


def bind(
    reader: Reader, person: Person | None, password: str, *, account: str, familiar: bool
) -> Answer:
    """Make one bind, unless it is a stranger's and could be the one that locks the account.

    `familiar` says that the user has logged in from this address. A name that the directory does
    not know has no `person`, and is stopped in the same way.
    """
    lockout = reader.lockout(person)
    with reader.password_check(person) as check:
        if lockout is None:
            return check(password)
        # Our failures are read before the server's count, so that none is missed: each bind is
        # either in that count, or outside `earlier` and added to it.
        earlier = {row.token for row in _live(account) if _has_failed(row)}
        release_connection()
        counted = reader.failures(person, lockout) if person else 0
        with transaction(_lock(account)):
            rows = _live(account)
            if not familiar:
                _refuse_last_try(rows, earlier, counted, lockout, reader.url)
            token = _reserve(account, lockout, reader.url if counted else "")
        return _settled(lambda: check(password), account, token, earlier, lockout)


def forget(user: User) -> None:
    """Drop the user's failed binds from Nidan's count. The directory's own count still holds."""
    db.session.execute(delete(LdapTry).where(LdapTry.account == user.directory_id, LdapTry.failed))


def _lock(account: str) -> str:
    return f"ldap:{account}"


def _live(account: str) -> list[LdapTry]:
    live = select(LdapTry).where(LdapTry.account == account)
    live = live.where(LdapTry.started_at <= clock.now() + clock.SKEW)
    live = live.where(clock.is_running(LdapTry.expires_at, LONGEST_KEPT))
    return list(db.session.scalars(live.execution_options(populate_existing=True)))


def _has_failed(row: LdapTry) -> bool:
    return row.failed or row.started_at + LONGEST_BIND < clock.now()


def _lifetime(lockout: Lockout) -> int:
    return min(lockout.seconds or LONGEST_KEPT, LONGEST_KEPT)


def _refuse_last_try(
    rows: list[LdapTry], earlier: set[str], counted: int, lockout: Lockout, url: str
) -> None:
    """Raise if one more failed bind could lock the account.

    `counted` is the server's count of failures, and `earlier` has the tokens of the rows that had
    failed before it was read. The refusal is `Busy` if only unfinished binds are in the way.
    """
    old = [row for row in rows if row.token in earlier]
    # Where only a right password clears the count, the server knows of one given elsewhere.
    believed = lockout.seconds is None and any(row.counted_by == url for row in old)
    before = counted if believed else max(counted, len(old))
    since = [row for row in rows if row.token not in earlier]
    # With a threshold of one, no one could ever log in for the first time.
    allowed = max(lockout.failures - 1, 1)
    if before + sum(map(_has_failed, since)) >= allowed:
        until = max((row.expires_at for row in rows), default=clock.now() + _lifetime(lockout))
        raise Blocked(until - clock.now() if lockout.seconds else clock.HOUR)
    if before + len(since) >= allowed:
        raise Busy


def _reserve(account: str, lockout: Lockout, counted_by: str) -> str:
    now, token = clock.now(), tokens.new_token()
    db.session.add(
        LdapTry(
            token=token,
            account=account,
            started_at=now,
            failed=False,
            counted_by=counted_by,
            expires_at=now + _lifetime(lockout),
        )
    )
    return token


def _settled(
    check: Callable[[], Answer], account: str, token: str, earlier: set[str], lockout: Lockout
) -> Answer:
    """Make the reserved bind, and record its result. A lost answer counts as a failure."""
    answer = Answer.WRONG
    try:
        answer = check()
    finally:
        with transaction(_lock(account)):
            if answer is Answer.WRONG:
                # Active Directory forgets all failures together, counting from the last.
                now = clock.now()
                live = update(LdapTry).where(LdapTry.account == account, LdapTry.expires_at > now)
                db.session.execute(live.values(expires_at=now + _lifetime(lockout)))
                db.session.execute(update(LdapTry).filter_by(token=token).values(failed=True))
            else:
                cleared = {token, *earlier} if answer is Answer.RIGHT else {token}
                db.session.execute(delete(LdapTry).where(LdapTry.token.in_(cleared)))
    return answer
