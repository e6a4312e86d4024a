"""Lists, exports and totals of all users, for admins."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from operator import itemgetter

from sqlalchemy import func, or_, select
from sqlalchemy.orm import selectinload

from ..accounts import groups, last_use, throttle
from ..primitives import clock, identity, quantities, spreadsheet, typed
from ..store import site_values
from ..store.database import db, transaction
from ..store.models import Enrollment, Membership, Throttle, User
from ..store.paging import Listing
from ..twostep import backoff

# Counting takes time in step with the users. Past this many, housekeeping counts, not the page.
COUNTED_LIVE = 10_000
TOTALS = "user_totals"
TOTALS_FRESH_FOR = 5 * clock.MINUTE
# An address that is set but not verified. An import leaves some, as did release 0.1.0.
UNCONFIRMED = (User.email != "") & ~User.email_verified


@dataclass(frozen=True)
class Filter:
    """What an admin typed to narrow the list. A flag is "yes", "no", or empty for both."""

    q: str = ""
    role: str = ""
    group: str = ""
    enrolled: str = ""
    blocked: str = ""
    active: str = ""
    confirmed: str = ""
    # A number of days without any use.
    dormant: str = ""


@dataclass(frozen=True)
class Totals:
    """How many active users and admins there are, and how many of them are enrolled."""

    users: int
    enrolled: int
    admins: int
    enrolled_admins: int
    # None when they were counted just now.
    counted_at: float | None = None


def matching(wanted: Filter) -> Listing[User]:
    query = select(User).where(~User.temporary).options(selectinload(User.groups))
    if text := typed.key(wanted.q):
        key = identity.name_key(text) or text
        kana = identity.search_key(text)
        spelt = {key.replace(" ", ""), kana, kana.translate(identity.TO_KATAKANA)}
        searched = [(func.replace(User.username_key, " ", ""), part) for part in spelt]
        searched += [(User.name_key, kana), (User.email_key, key)]  # type: ignore[list-item]
        query = query.where(or_(*(col.contains(part, autoescape=True) for col, part in searched)))
    if wanted.role:
        query = query.where(User.role == wanted.role)
    if group := typed.key(wanted.group):
        query = query.where(User.id.in_(select(Membership.user_id).filter_by(group_key=group)))
    if wanted.dormant.strip():
        days = quantities.whole_number(wanted.dormant, "dormant", 1, 36_500)
        query = query.where(last_use.dormant(days))
    throttled = select(Throttle.user_id).where(throttle.blocking(), Throttle.user_id > 0)
    for answer, condition in (
        (wanted.enrolled, User.enrollment.has()),
        (wanted.blocked, backoff.blocked() | User.id.in_(throttled)),
        (wanted.active, User.active),
        (wanted.confirmed, ~UNCONFIRMED),
    ):
        if answer in ("yes", "no"):
            query = query.where(condition if answer == "yes" else ~condition)
    return Listing(query, [User.username_key])


def count(wanted: Filter) -> tuple[int, int] | None:
    """Count the matching users, and the enrolled among them. None for all of a large site."""
    if wanted == Filter() and (site_values.read(TOTALS) or {}).get("users", 0) > COUNTED_LIVE:
        return None
    counts = matching(wanted).query.with_only_columns(
        func.count(User.id), func.count().filter(User.enrollment.has())
    )
    found, enrolled = db.session.execute(counts).one()
    return found, enrolled


def as_csv(wanted: Filter) -> Iterator[bytes]:
    """Export the matching users in the importer's columns, without those that hold a secret.

    A site with directory users adds `source`, by which an import leaves them to the directory. One
    with unconfirmed addresses adds `email_verified`, so that an import does not vouch for them.
    """
    titles = ["username", "email", "name", "role", "groups", "active"]
    for title, some in (
        ("source", User.directory_id.is_not(None)),
        ("email_verified", UNCONFIRMED),
        ("ends", User.ends.is_not(None)),
        ("first_name", User.given_name != ""),
        ("last_name", User.family_name != ""),
    ):
        if db.session.scalar(select(User.id).where(some).limit(1)):
            titles.append(title)
    titles += ["two_step", "last_login"]
    return spreadsheet.as_csv(titles, map(itemgetter(*titles), map(_cells, matching(wanted))))


def _cells(user: User) -> dict[str, str]:
    return {
        "username": user.username,
        "email": user.email,
        "name": user.name,
        "role": user.role,
        "groups": groups.listed(user.groups),
        "active": str(user.active).lower(),
        "source": user.source,
        "email_verified": str(user.email_verified).lower(),
        "ends": user.ends or "",
        "first_name": user.given_name,
        "last_name": user.family_name,
        "two_step": str(user.enrollment is not None).lower(),
        "last_login": clock.as_iso(user.last_login_at) if user.last_login_at else "",
    }


def totals() -> Totals:
    stored = site_values.read(TOTALS)
    return Totals(**stored) if stored and stored["users"] > COUNTED_LIVE else _count()


def refresh_totals() -> None:
    stored = site_values.read(TOTALS)
    if stored and 0 <= clock.now() - stored["counted_at"] < TOTALS_FRESH_FOR:
        return
    counted = asdict(_count()) | {"counted_at": clock.now()}
    with transaction(TOTALS):
        site_values.write(TOTALS, counted)


def _count() -> Totals:
    admin, enrolled = User.is_admin, func.count(Enrollment.user_id)
    query = select(func.count(), enrolled, func.count().filter(admin), enrolled.filter(admin))
    active = query.select_from(User).outerjoin(Enrollment).where(User.active, ~User.temporary)
    return Totals(*db.session.execute(active).one())
