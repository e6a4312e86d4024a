"""Who must set up two-step verification, and from when."""

from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, and_, false, or_, select, true

from ..primitives import clock, tokens
from ..settings import settings
from ..store import site_values
from ..store.database import db, transaction
from ..store.models import Membership, User

# From the mildest to the strictest.
LEVELS = ("off", "admins", "everyone")

# Present while someone may be owed the mail. See `enforcement_mail`.
MAIL_DUE = "enforcement_mail_due"


@dataclass(frozen=True)
class Policy:
    level: str = "off"
    # The keys of groups that are covered besides.
    groups: tuple[str, ...] = ()
    # Until this day begins in `zone`, a user whom it newly covers may skip the set-up.
    starts: str | None = None
    # The policies since the last one that was in force. Whom they all cover is not spared.
    earlier: tuple["Policy", ...] = ()
    # TIME_ZONE as it was when the day was set.
    zone: str = "UTC"

    @property
    def is_off(self) -> bool:
        return self.level == "off" and not self.groups

    def covers(self) -> ColumnElement[bool]:
        """Return the SQL condition for the users whom this policy covers."""
        by_level = {"off": false(), "admins": User.has_role, "everyone": true()}
        members = select(Membership.user_id).where(
            Membership.user_id == User.id, Membership.group_key.in_(self.groups)
        )
        return ~User.temporary & or_(
            by_level[self.level], members.exists() if self.groups else false()
        )

    def includes(self, user: User) -> bool:
        return not self.is_off and _is_among(user, self.covers())

    @property
    def coming_start(self) -> date | None:
        """The start date, until it has come."""
        starts = date.fromisoformat(self.starts) if self.starts else None
        return (
            starts if starts and clock.now() < clock.start_of(starts, ZoneInfo(self.zone)) else None
        )

    def spares(self) -> ColumnElement[bool]:
        """Return the SQL condition for the users who may skip until the start date."""
        if self.coming_start is None:
            return false()
        bound = and_(*(policy.covers() for policy in self.earlier)) if self.earlier else false()
        return self.covers() & ~bound

    def after(self, former: "Policy") -> "Policy":
        """Return this policy as it follows `former`, whose users it must not set free."""
        earlier = (
            *(former.earlier if former.coming_start else ()),
            Policy(former.level, former.groups),
        )
        binds = self.coming_start and (former.earlier or not former.coming_start)
        if not binds or any(policy.is_off for policy in earlier):
            return self
        return replace(self, earlier=tuple(dict.fromkeys(earlier)))

    def with_group_renamed(self, old_key: str, new_key: str) -> "Policy":
        keys = sorted({new_key if key == old_key else key for key in self.groups})
        earlier = tuple(policy.with_group_renamed(old_key, new_key) for policy in self.earlier)
        return replace(self, groups=tuple(keys), earlier=earlier)


def _is_among(user: User, condition: ColumnElement[bool]) -> bool:
    return db.session.scalar(select(User.id).where(User.id == user.id, condition)) is not None


@dataclass(frozen=True)
class Demand:
    """Enforcement's demand that a user enroll: at once, or by the day `skippable_until`."""

    skippable_until: date | None = None


def from_config() -> Policy:
    return Policy(settings().enforcement)


def from_page() -> Policy:
    stored = site_values.read("enforcement")
    return _loaded(stored) if stored else Policy()


def _loaded(stored: dict[str, Any]) -> Policy:
    earlier = tuple(map(_loaded, stored.get("earlier", ())))
    return Policy(
        stored["level"],
        tuple(stored["groups"]),
        stored["starts"],
        earlier,
        stored.get("zone", "UTC"),
    )


def store(policy: Policy) -> None:
    site_values.write("enforcement", asdict(policy))
    look_for_mail()


def demand_on(user: User) -> Demand | None:
    """Return what enforcement asks of the user. Of config and settings page, the stricter wins."""
    if from_config().includes(user):
        return Demand()
    policy = from_page()
    if not policy.includes(user):
        return None
    return Demand(policy.coming_start if _is_among(user, policy.spares()) else None)


def covered() -> ColumnElement[bool]:
    return from_config().covers() | from_page().covers()


def look_for_mail() -> None:
    """Ask the server to find and mail the users whom enforcement newly covers.

    A command cannot do so itself, because only the server knows its -D flags.
    """
    with transaction(MAIL_DUE):
        site_values.write(MAIL_DUE, {"search": tokens.new_token(), "after": 0})


def count_as_told(user: User) -> None:
    """Spare a user who was enrolled under enforcement the mail that introduces it."""
    if demand_on(user):
        user.enforcement_mailed = True
