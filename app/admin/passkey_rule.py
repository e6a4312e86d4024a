"""The site's demand that admins, or the members of some groups, use passkeys."""

from typing import NamedTuple

from sqlalchemy import delete, select, update

from ..accounts import passkey_standing
from ..accounts.visits import Visit
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, quantities
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.database import db
from ..store.models import PasskeyDemand, User
from ..twostep import ceremonies, enforcement
from . import site_policy
from .authority import Authority


class Rule(NamedTuple):
    admins: bool = False
    groups: tuple[str, ...] = ()
    starts: str = ""


def current() -> Rule:
    rows = db.session.execute(select(PasskeyDemand.group_key, PasskeyDemand.starts)).all()
    keys = tuple(sorted(key for key, _starts in rows if key))
    return Rule(len(rows) > len(keys), keys, rows[0].starts if rows else "")


def tally() -> tuple[int, int] | None:
    """Count the users whom the rule covers, and those of them who are ready. None if it is off."""
    is_on = current() != Rule()
    return passkey_standing.tally(passkey_standing.DEMANDED_FROM.is_not(None)) if is_on else None


def change(by: Authority, admins: bool, group_names: str, starts: str) -> None:
    """Set the rule. A date spares no group for which it is in force already."""
    with site_policy.together(by):
        keys = site_policy.existing_groups(group_names, "passkey_groups")
        day = quantities.day(starts, "passkey_starts")
        rule, former = Rule(admins, keys, str(day) if day and (admins or keys) else ""), current()
        if rule == former:
            return
        covered: list[str | None] = [*keys, *[None] * admins]
        if covered and (obstacle := ceremonies.obstacle()):
            raise Invalid(obstacle, field="passkey_admins")
        before = passkey_standing.demanded_from(by.user) if isinstance(by, Visit) else None
        _store(covered, rule.starts, clock.start_of(day, settings().zone) if day else 0)
        if isinstance(by, Visit) and passkey_standing.demanded_from(by.user) not in (None, before):
            _require_passkey_of(by.user)
        # The rule is news again to whom it reaches anew, and so is a day that comes sooner.
        untold = update(User).where(User.passkeys_mailed).values(passkeys_mailed=False)
        if rule.starts >= former.starts:
            untold = untold.where(passkey_standing.DEMANDED_FROM.is_(None))
        db.session.execute(untold.execution_options(synchronize_session=False))
        enforcement.look_for_mail()
        level = "admins" if admins else "off"
        detail = f"passkeys={level} groups={','.join(keys)} starts={rule.starts}"
        record(Event.SETTINGS_CHANGED, by.actor, detail=detail)


def _store(covered: list[str | None], starts: str, starts_at: float) -> None:
    old = delete(PasskeyDemand).returning(PasskeyDemand.group_key, PasskeyDemand.starts_at)
    in_force = {key for key, since in db.session.execute(old) if passkey_standing.has_begun(since)}
    db.session.add_all(
        PasskeyDemand(group_key=key, starts=starts, starts_at=0 if key in in_force else starts_at)
        for key in covered
    )
    db.session.flush()


def _require_passkey_of(user: User) -> None:
    if not passkey_standing.is_held_by(user):
        message = _("That would shut you out of these pages. First add a passkey that counts.")
        raise Invalid(message, field="passkey_admins")
