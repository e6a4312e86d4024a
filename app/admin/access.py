"""Who can open which app. Each answer is `apps.decide`'s, for the best login that a user has."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import select

from ..accounts import apps, passkey_standing
from ..accounts.groups import quoted
from ..primitives import clock, spreadsheet
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..store.database import db, is_writing, release_connection
from ..store.models import App, Enrollment, Membership, OidcClient, Passkey, User
from ..store.paging import PAGE_SIZE
from . import app_admin, client_admin

BATCH = 500
COLUMNS = ("app", "kind", "username", "name", "groups", "second_steps", "last_login", "last_use")

_PEOPLE = (
    select(
        *(User.id, User.username_key, User.username, User.name, User.last_login_at),
        *(User.last_used_at, Enrollment.has_app, passkey_standing.DEMANDED_FROM),
        select(Passkey.id).where(Passkey.user_id == User.id).exists(),
        passkey_standing.has_one(),
    )
    .outerjoin(Enrollment)
    .where(User.active)
    .order_by(User.username_key)
    .limit(BATCH)
)


class Person(NamedTuple):
    id: int
    username: str
    name: str
    second_steps: list[str]
    last_login: float | None
    last_use: float | None
    login: apps.Login


class Target(NamedTuple):
    name: str
    kind: str
    demands: apps.Demands
    # The names of its groups, by key.
    groups: dict[str, str]

    @classmethod
    def of(cls, app: App | OidcClient) -> "Target":
        name, kind = (app.host, "gate") if isinstance(app, App) else (app.name, "oidc")
        demands = apps.demands_of(app)
        return cls(name, kind, demands, {group.key: group.name for group in app.groups})

    def opens_to(self, person: Person) -> bool:
        login = person.login
        if self.demands.fresh_minutes:  # Whoever has a second step can make it a fresh one.
            login = login._replace(stepped_at=clock.now())
        return apps.decide(self.demands, login) is apps.Verdict.ALLOWED

    def groups_of(self, person: Person) -> list[str]:
        return [name for key, name in self.groups.items() if key in person.login.user_groups]


def targets(name: str = "") -> list[Target]:
    """Return every app, or the one with this host or client name."""
    if not name:
        return [*map(Target.of, apps.every()), *map(Target.of, apps.every_client())]
    found: list[App | OidcClient | None] = [client_admin.find(name)]
    with suppress(Invalid):  # It is no host.
        found.append(app_admin.find(name))
    if not any(found):
        raise NotFound(_("There is no such app."))
    return [Target.of(app) for app in found if app]


def people(among: Sequence[Target] = (), after: str = "") -> Iterator[Person]:
    """Yield the active users by name, a batch at a time, but none in no group of these apps."""
    query = _PEOPLE
    if among and all(target.groups for target in among):
        keys = {key for target in among for key in target.groups}
        members = select(Membership.user_id).where(Membership.group_key.in_(keys))
        query = query.where(User.id.in_(members))
    while rows := db.session.execute(query.where(User.username_key > after)).all():
        groups = defaultdict(set)
        own = Membership.user_id.in_([row.id for row in rows])
        for user_id, key in db.session.execute(select(*Membership.__table__.c).where(own)):
            groups[user_id].add(key)
        if not is_writing():
            release_connection()
        after = rows[-1].username_key
        yield from (_person(row, groups[row.id]) for row in rows)


def _person(row: Sequence[Any], groups: set[str]) -> Person:
    user_id, _key, username, name, logged_in, used, has_app, demanded, has_passkey, counts = row
    enrolled = has_app is not None
    kinds = ["app"] * bool(has_app) + ["passkey"] * has_passkey
    login = apps.Login(groups, enrolled, enrolled, False, counts, 0, demanded)
    last_use = max(logged_in or 0, used) or None
    return Person(
        user_id, username, name, kinds or ["recovery_key"] * enrolled, logged_in, last_use, login
    )


def records(among: Sequence[Target]) -> Iterator[dict[str, Any]]:
    """Yield a record with `COLUMNS` for each user and each of these apps that they can open."""
    for person in people(among) if among else ():
        times = [moment and clock.as_iso(moment) for moment in (person.last_login, person.last_use)]
        for target in among:
            if target.opens_to(person):
                who = person.username, person.name, target.groups_of(person), person.second_steps
                yield dict(zip(COLUMNS, (target.name, target.kind, *who, *times), strict=True))


def cells(record: dict[str, Any]) -> list[str]:
    return [", ".join(map(quoted, v)) if isinstance(v, list) else v or "" for v in record.values()]


def as_csv(among: Sequence[Target]) -> Iterator[bytes]:
    return spreadsheet.as_csv(COLUMNS, map(cells, records(among)))


def page(
    among: Sequence[Target], after: int | None
) -> tuple[list[tuple[Person, Target]], int | None]:
    """Return the rows that follow this user's, and the last user's id if there are more."""
    rows: list[tuple[Person, Target]] = []
    start = db.session.scalar(select(User.username_key).filter_by(id=after or 0)) or ""
    for person in people(among, start) if among else ():
        own = [(person, target) for target in among if target.opens_to(person)]
        if own and len(rows) >= PAGE_SIZE:
            return rows, rows[-1][0].id
        rows += own
    return rows, None
