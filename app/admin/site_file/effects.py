"""What a change of the site means for its users."""

from dataclasses import dataclass

from sqlalchemy import select

from ...accounts import apps
from ...primitives import hosts
from ...store.database import db
from ...store.models import User
from ...twostep import enforcement
from ..access import Person, Target, people


@dataclass(frozen=True)
class Shift:
    app: str
    lose: list[str]
    gain: list[str]


@dataclass(frozen=True)
class Moment:
    """All that decides who can open what, and who must enroll."""

    people: list[Person]
    guarded: dict[str, Target]
    clients: dict[int, Target]
    to_enroll: list[str]

    @classmethod
    def now(cls) -> "Moment":
        owing = select(User.username).where(
            enforcement.covered(), User.active, ~User.enrollment.has()
        )
        return cls(
            list(people()),
            {app.host: Target.of(app) for app in apps.every()},
            {client.id: Target.of(client) for client in apps.every_client()},
            list(db.session.scalars(owing.order_by(User.username_key))),
        )

    def at(self, host: str) -> Target | None:
        """Return the app that decides for a host, which without its own may be a wildcard."""
        return next(filter(None, map(self.guarded.get, hosts.patterns_for(host))), None)

    def admitted_by(self, target: Target | None) -> set[str]:
        return {one.username for one in self.people if target.opens_to(one)} if target else set()


def shifts(before: Moment, after: Moment) -> list[Shift]:
    pairs = [
        (host, before.at(host), after.at(host)) for host in sorted(before.guarded | after.guarded)
    ]
    for number, target in (before.clients | after.clients).items():
        pairs.append((target.name, before.clients.get(number), after.clients.get(number)))
    found, are_same = [], before.people == after.people
    for name, old, new in pairs:
        if not (are_same and old == new):
            had, has = before.admitted_by(old), after.admitted_by(new)
            found += [Shift(name, sorted(had - has), sorted(has - had))] * (had != has)
    return found


def newly_to_enroll(before: Moment, after: Moment) -> list[str]:
    known = set(before.to_enroll)
    return [name for name in after.to_enroll if name not in known]
