"""Where users are stopped to spare the directory's count, so that an admin can see it and help.

The help is one try from one address. Any wider, and a stranger could use it to lock the account.
"""

from sqlalchemy import delete, select

from ...primitives import clock
from ...primitives.i18n import N_, _
from ...primitives.refusals import Blocked
from ...store.database import db
from ...store.models import User
from ...store.models.ldap import LdapStop

LONGEST = clock.DAY
EXCUSED_FOR = clock.HOUR
MOST_PER_USER = 5


class Stopped(Blocked):
    """The next wrong password could lock the account in the directory."""

    def __init__(self, seconds: float | None) -> None:
        """`seconds` is how long that lasts by itself, if that is known."""
        super().__init__(clock.HOUR if seconds is None else seconds)
        self.has_countdown = seconds is not None
        help_ = _(
            "One more wrong password could lock this account in your organisation's directory, so "
            "none is tried from here. Log in from a place where you have before, use your password "
            "in another of your organisation's services, or ask an admin to allow you a try."
        )
        self.message = f"{self.message} {help_}" if self.has_countdown else help_
        self.args, self.reason = (self.message,), f"{self.reason} {help_}"


def of(account: str | None) -> list[LdapStop]:
    live = select(LdapStop).where(clock.is_running(LdapStop.expires_at, LONGEST))
    rows = live.filter_by(account=account).order_by(LdapStop.expires_at.desc(), LdapStop.address)
    return list(db.session.scalars(rows))


def users(most: int) -> list[User]:
    live = select(LdapStop.account).where(clock.is_running(LdapStop.expires_at, LONGEST))
    return list(db.session.scalars(select(User).where(User.directory_id.in_(live)).limit(most)))


def note(account: str, address: str, seconds: float | None) -> None:
    others = [stop for stop in of(account) if stop.address != address and not stop.excused]
    for stop in others[MOST_PER_USER - 1 :]:
        db.session.delete(stop)
    until = clock.now() + min(seconds or LONGEST, LONGEST)
    db.session.merge(LdapStop(account=account, address=address, excused=False, expires_at=until))


def excuse(account: str | None, address: str | None) -> str:
    """Allow one try from this address, and return it if it was stopped."""
    for stop in of(account):
        if stop.address == address:
            stop.excused, stop.expires_at = True, clock.now() + EXCUSED_FOR
            return stop.address
    return ""


def words_on(account: str | None) -> list[str]:
    """Tell an admin what still stops the user, and what they have allowed."""
    allowed = N_(
        "One try from %(address)s is allowed. If it is wrong, the directory may lock the account."
    )
    stopped = N_(
        "The user is still stopped at %(address)s. If that is their address, allow a try from it."
    )
    return [_(allowed if stop.excused else stopped, address=stop.address) for stop in of(account)]


def take_excuse(account: str | None, address: str) -> bool:
    found = [stop for stop in of(account) if stop.address == address and stop.excused]
    for stop in found:
        stop.excused = False
    return bool(found)


def clear(account: str | None) -> None:
    db.session.execute(delete(LdapStop).filter_by(account=account))
