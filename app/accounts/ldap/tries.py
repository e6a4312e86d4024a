"""Keeps strangers from locking a directory account through Nidan.

Each bind is reserved in a row before it is made, so parallel ones on any node count too.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import delete, select, update

from ...ldap.entries import Answer, ChangeRefused, Lockout, Person
from ...ldap.reader import Reader
from ...primitives import clock, tokens
from ...primitives.refusals import Busy
from ...settings import settings
from ...store.database import db, release_connection, transaction
from ...store.models import User
from ...store.models.ldap import LdapTry
from . import stops

# How long a failure is kept at most, even where the directory never forgets one.
LONGEST_KEPT = 30 * clock.DAY
# This long after the time-out, a server has dealt with a bind whose answer was lost.
LONGEST_BIND = 30


class _Shown(NamedTuple):
    """The failures that a server counts, and all that it still holds, unless it hides them."""

    server: str
    counted: int = 0
    held: int | None = None


def bind(
    reader: Reader,
    person: Person | None,
    password: str,
    *,
    account: str,
    familiar: bool,
    address: str = "",
    new_password: str | None = None,
) -> Answer:
    """Make one bind, unless it is a stranger's and could be the one that locks the account.

    `familiar` says that the user has logged in from this address. A name that the directory does
    not know has no `person`, and is stopped in the same way.
    """
    lockout = reader.lockout(person)
    with reader.password_check(person, new_password) as check:
        if lockout is None:
            return check(password)
        # Our failures are read before the server's count, so that none is missed: each bind is
        # either in that count, or outside `earlier` and added to it.
        earlier = {row.token for row in _live(account) if _has_failed(row)}
        release_connection()
        shown = _Shown(reader.dialect.server)
        if person:
            held = reader.dialect.count(person.dn)
            shown = _Shown(shown.server, reader.failures(person, lockout), held)
        attempt = _Try(account, lockout, earlier, shown, address if person else "", familiar)
        attempt.reserve()
        answer, is_counted = None, False
        try:
            answer = check(password)
            if person and answer is Answer.WRONG and shown.held is not None:
                is_counted = (reader.dialect.count(person.dn) or 0) > shown.held
        except ChangeRefused:
            answer = Answer.RIGHT
            raise
        finally:
            attempt.settle(answer, was_sent=reader.has_tried_a_user, is_counted=is_counted)
        return answer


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
    longest = settings().ldap_timeout_seconds + LONGEST_BIND
    return row.failed or row.started_at + longest < clock.now()


@dataclass
class _Try:
    account: str
    lockout: Lockout
    # The tokens of the rows that had failed before the server's count was read.
    earlier: set[str]
    shown: _Shown
    # Empty for a name that the directory does not know, whose stop concerns no admin.
    address: str
    familiar: bool
    token: str = field(default_factory=tokens.new_token)

    def reserve(self) -> None:
        """Write the bind's row, or raise if one more failure could lock the account."""
        with transaction(_lock(self.account)):
            rows = _live(self.account)
            is_free = self.familiar or stops.take_excuse(self.account, self.address)
            stop = None if is_free else self._stop(rows, self.shown.counted)
            if stop is None:
                if not is_free and self._failures(rows, with_open=True) >= self.lockout.safe_tries:
                    raise Busy
                now, server = clock.now(), self.shown.server if self.shown.held is not None else ""
                times = {"started_at": now, "expires_at": now + self._lifetime}
                own = {"token": self.token, "account": self.account, "counted_by": server}
                db.session.add(LdapTry(**own, **times, failed=False))
        release_connection()
        if stop:
            raise stop

    def settle(self, answer: Answer | None, *, was_sent: bool, is_counted: bool) -> None:
        """Record the result. With none, the row stays open, and then the server's count tells."""
        with transaction(_lock(self.account)):
            if answer is Answer.WRONG or (answer is None and was_sent):
                # Active Directory forgets all failures together, counting from the last.
                live = update(LdapTry).filter_by(account=self.account)
                live = live.where(LdapTry.expires_at > clock.now())
                db.session.execute(live.values(expires_at=clock.now() + self._lifetime))
            else:
                cleared = {self.token, *self.earlier} if answer is Answer.RIGHT else {self.token}
                db.session.execute(delete(LdapTry).where(LdapTry.token.in_(cleared)))
            if answer is Answer.RIGHT:
                stops.clear(self.account)
            elif answer is Answer.WRONG:
                failed = {"failed": True, "counted_by": self.shown.server if is_counted else ""}
                db.session.execute(update(LdapTry).filter_by(token=self.token).values(failed))
                if not self.familiar:
                    self._stop(_live(self.account), self.shown.counted + 1)
        release_connection()

    @property
    def _lifetime(self) -> int:
        return min(self.lockout.seconds or LONGEST_KEPT, LONGEST_KEPT)

    def _failures(self, rows: list[LdapTry], *, with_open: bool = False) -> int:
        old = [row for row in rows if row.token in self.earlier]
        since = sum(with_open or _has_failed(row) for row in rows if row.token not in self.earlier)
        # The server knows of a right password that was given elsewhere, and of a lost answer.
        told = sum(row.counted_by == self.shown.server for row in old)
        forgotten = 0 if self.shown.held is None else max(told - self.shown.held, 0)
        return max(self.shown.counted, len(old) - forgotten) + since

    def _stop(self, rows: list[LdapTry], counted: int) -> stops.Stopped | None:
        """Return the refusal if no stranger's try is left, and note it for the admins."""
        if max(self._failures(rows), counted) < self.lockout.safe_tries:
            return None
        # Only failures that were made here have a known end.
        is_ours = self.lockout.seconds and len(rows) >= self.lockout.safe_tries
        seconds = max(row.expires_at for row in rows) - clock.now() if is_ours else None
        if self.address:
            stops.note(self.account, self.address, seconds or self.lockout.seconds)
        return stops.Stopped(seconds)
