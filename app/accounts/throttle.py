"""The password step's throttle. Names that do not exist are throttled like any other."""

from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address, ip_network

from sqlalchemy import ColumnElement, and_, bindparam, delete, func, or_, select, update

from ..primitives import clock, curve, identity
from ..primitives.refusals import Blocked
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import KnownAddress, Throttle, User
from ..store.prepared import Prepared

BY_NAME_AND_ADDRESS = 5
BY_ADDRESS = 50
BY_NAME = 100
# A count starts again an hour after its first failure. Blocks double within that hour.
WINDOW = clock.HOUR
FIRST_BLOCK = 30
LONGEST_BLOCK = 15 * clock.MINUTE
# An address stays known for this long after the user's last login from it.
KNOWN_FOR = 180 * clock.DAY

_ANY = ""
_name, _address = (
    bindparam("name", type_=Throttle.name_hash.type),
    bindparam("address", type_=Throttle.address.type),
)
_ROWS = Prepared(
    select(Throttle.name_hash, Throttle.address, Throttle.blocked_until).where(
        or_(
            and_(Throttle.name_hash == _name, Throttle.address == _address),
            and_(Throttle.name_hash == _ANY, Throttle.address == _address),
            and_(Throttle.name_hash == _name, Throttle.address == _ANY),
        )
    )
)
_KNOWN = Prepared(
    select(KnownAddress.last_seen_at).where(
        KnownAddress.user_id == bindparam("user"), KnownAddress.address == _address
    )
)


@dataclass(frozen=True)
class Attempt:
    name_hash: str
    network: str
    form: str

    @classmethod
    def of(cls, username: str, address: str, form: str = "") -> "Attempt":
        """Describe an attempt at the password step, or at another `form`, such as "reset".

        Each other form has counts of its own, and none by name alone.
        """
        return cls(form + _name_hash(username), form + network_of(address), form)

    @property
    def locks(self) -> tuple[str, str]:
        return f"throttle:{self.name_hash}", f"throttle:{self.network}"


class Counts:
    """The counts that bear on one attempt. Raises `Blocked` if one of them stops it."""

    def __init__(self, attempt: Attempt, user_id: int) -> None:
        """Read the counts. `user_id` is 0 for a name that does not exist."""
        self._attempt, self._user_id = attempt, user_id
        rows = _ROWS.rows(name=attempt.name_hash, address=attempt.network)
        self._blocked_until = {(name_hash, address): until for name_hash, address, until in rows}
        if rows:
            stored = (self._blocked_until.get(key, 0) for key in self._limits())
            if ends := [end for end in stored if clock.is_running(end, LONGEST_BLOCK)]:
                raise Blocked(max(ends) - clock.now())

    def _limits(self) -> dict[tuple[str, str], int]:
        name, network = self._attempt.name_hash, self._attempt.network
        limits = {(name, network): BY_NAME_AND_ADDRESS, (_ANY, network): BY_ADDRESS}
        # Strangers cannot close the addresses that the user really logs in from.
        if not self._attempt.form and not is_known(self._user_id, network):
            limits[name, _ANY] = BY_NAME
        return limits

    def add_failure(self) -> int:
        """Count a failure, and return how many seconds it blocks for."""
        now, longest = clock.now(), 0
        for (name_hash, address), limit in self._limits().items():
            row = db.session.get(Throttle, (name_hash, address))
            if row is None:
                row = Throttle(name_hash=name_hash, address=address, expires_at=0)
            if not clock.is_running(row.expires_at, WINDOW):
                row.failures, row.expires_at = 0, now + WINDOW
            row.user_id = self._user_id if name_hash != _ANY and not self._attempt.form else None
            row.failures += 1
            seconds = min(FIRST_BLOCK * curve.block_seconds(row.failures, limit - 1), LONGEST_BLOCK)
            row.blocked_until = now + seconds if seconds else 0
            longest = max(longest, seconds)
            db.session.add(row)
        return longest

    def add_success(self) -> None:
        """Forget the name's failures from this address, and take them off the address's count.

        So an office's typing errors do not add up, while a sprayer's guesses do.
        """
        key = self._attempt.name_hash, self._attempt.network
        if key not in self._blocked_until or (own := db.session.get(Throttle, key)) is None:
            return
        shared = db.session.get(Throttle, (_ANY, self._attempt.network))
        # Only failures of the address's present hour are in its count.
        if shared and 0 <= own.expires_at - shared.expires_at < WINDOW:
            shared.failures = max(shared.failures - own.failures, 0)
        db.session.delete(own)
        db.session.flush()


def remember_address(user: User, address: str) -> None:
    network, now = network_of(address), clock.now()
    known = {"user_id": user.id, "address": network}
    if (last_seen_at := _KNOWN.scalar(user=user.id, address=network)) is None:
        db.session.add(KnownAddress(**known, last_seen_at=now))
    elif not clock.is_recent(last_seen_at, clock.DAY):
        db.session.execute(update(KnownAddress).filter_by(**known).values(last_seen_at=now))


def forget_addresses(user: User) -> None:
    db.session.execute(delete(KnownAddress).filter_by(user_id=user.id))


def clear(user: User) -> None:
    db.session.execute(delete(Throttle).where(Throttle.name_hash == _name_hash(user.username)))


def blocked_until(user: User) -> float:
    return blocked_users(user.id).get(user.id, 0)


def blocked_users(*user_ids: int) -> dict[int, float]:
    """Return until when the password step is blocked at some address, for these users or all."""
    found = select(Throttle.user_id, func.max(Throttle.blocked_until)).where(blocking())
    found = found.where(Throttle.user_id.in_(user_ids) if user_ids else Throttle.user_id > 0)
    rows = db.session.execute(found.group_by(Throttle.user_id))
    return {user_id or 0: until for user_id, until in rows}


def blocking() -> ColumnElement[bool]:
    """Return the SQL condition for the counts that block now."""
    return and_(clock.is_running(Throttle.blocked_until, LONGEST_BLOCK))


def blocked_addresses() -> dict[str, float]:
    """Return the addresses at which no one's password is checked now, and until when."""
    whole = select(Throttle.address, Throttle.blocked_until).filter_by(name_hash=_ANY)
    rows = db.session.execute(whole.where(blocking()).order_by(Throttle.blocked_until.desc()))
    return {address: until for address, until in rows if _is_network(address)}


def _is_network(address: str) -> bool:
    """Tell the password step's counts from those of other forms, which have a prefix."""
    try:
        ip_network(address)
    except ValueError:
        return False
    return True


def lift(network: str) -> bool:
    """Clear an address's own count, and say whether it had one. The counts of names stay."""
    with transaction(f"throttle:{network}"):
        own = delete(Throttle).filter_by(name_hash=_ANY, address=network)
        return db.session.scalar(own.returning(Throttle.address)) is not None


def is_known(user_id: int, network: str) -> bool:
    """Say whether the user has logged in from there. Unknown names ask too, to take as long."""
    return _KNOWN.scalar(user=user_id, address=network) is not None


def _name_hash(username: str) -> str:
    """Return a keyed hash of the name, because people type their password in that field."""
    return keyring().derive("throttle", identity.name_key(username))


def network_of(address: str) -> str:
    """Return what counts as one client: the address, or for IPv6 its whole /64."""
    if ":" in address and isinstance(ip_address(address), IPv6Address):
        return str(ip_network((address, 64), strict=False))
    return address or "unknown"
