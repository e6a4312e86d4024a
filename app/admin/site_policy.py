"""What a system admin decides for the whole site."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sqlalchemy import update

from ..accounts import basic_auth, basic_auth_policy, fields, groups
from ..accounts.visits import Visit
from ..notices import history, letters, pause
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, quantities, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store import site_values
from ..store.database import db
from ..store.models import Permission, TrustedBrowser, User
from ..twostep import enforcement, trusted_browsers
from .authority import Authority, administering

LONGEST_RETENTION_DAYS = 36_500
MOST_ALLOWED = 200
LONGEST_ALLOWED = 255


@contextmanager
def together(by: Authority) -> Iterator[None]:
    """Open a system admin's transaction, so that several changes apply all or none."""
    with administering(by, Permission.MANAGE_SETTINGS):
        yield


def set_enforcement(by: Authority, level: str, group_names: str, starts: str) -> None:
    with together(by):
        if level not in enforcement.LEVELS:
            raise Invalid(_("Choose who must use two-step verification."), field="enforcement")
        day = quantities.day(starts, "starts")
        policy = enforcement.Policy(level, existing_groups(group_names), str(day) if day else None)
        former = enforcement.from_page()
        is_new_day = policy.starts and policy.starts != former.starts
        policy = replace(policy, zone=settings().time_zone if is_new_day else former.zone)
        if policy == replace(former, earlier=()):
            return
        enforcement.store(policy.after(former))
        # If enforcement reaches these users again some day, that will be news again.
        untold = ~enforcement.covered()
        if (policy.starts or "") < (former.starts or ""):  # So is a day that comes sooner.
            untold |= former.spares() & ~enforcement.from_config().covers()
        released = update(User).where(User.enforcement_mailed, untold)
        db.session.execute(
            released.values(enforcement_mailed=False).execution_options(synchronize_session=False)
        )
        detail = f"enforcement={level} groups={','.join(policy.groups)} starts={day or ''}"
        record(Event.SETTINGS_CHANGED, by.actor, detail=detail)


def set_retention(by: Authority, days: str) -> None:
    with together(by):
        number = quantities.whole_number(days, "retention_days", 1, LONGEST_RETENTION_DAYS)
        if number != history.retention_days():
            site_values.write(history.RETENTION, number)
            record(Event.SETTINGS_CHANGED, by.actor, detail=f"retention_days={number}")


def set_trusted_browser_days(by: Authority, days: str) -> None:
    """Set for how many days browsers are trusted, also those trusted already. 0 turns it off."""
    with together(by):
        number = quantities.whole_number(days, "trusted_days", 0, trusted_browsers.LONGEST_DAYS)
        if number != trusted_browsers.allowed_days():
            site_values.write(trusted_browsers.DAYS, number)
            latest = TrustedBrowser.created_at + number * clock.DAY
            db.session.execute(
                update(TrustedBrowser)
                .where(TrustedBrowser.expires_at > latest)
                .values(expires_at=latest)
            )
            record(Event.SETTINGS_CHANGED, by.actor, detail=f"trusted_browser_days={number}")


def change_basic_auth(by: Authority, **changes: Any) -> None:
    """Change the named fields of `basic_auth.Policy`, and no others."""
    with administering(by, Permission.MANAGE_SETTINGS, scripts=True):
        before = basic_auth.policy()
        wanted = replace(before, **changes)
        policy = replace(
            wanted,
            users=_allowlist(wanted.users, "allowed_users"),
            paths=_allowlist(wanted.paths, "allowed_paths"),
        )
        if policy != before:
            basic_auth_policy.store(policy, by.actor)


def send_test_mail(visit: Visit) -> None:
    with together(visit):
        if not visit.user.email:
            raise Invalid(_("Add an e-mail address to your profile first."))
        record(Event.TEST_MAIL, visit.actor, visit.user)
        pause.end()
        letters.send(visit.user, Event.TEST_MAIL, lambda: [_("If you can read this, mail works.")])


def _allowlist(entries: Iterable[str], field: str) -> tuple[str, ...]:
    cleaned = (fields.short_text(typed.name(entry), field, LONGEST_ALLOWED) for entry in entries)
    allowlist = tuple(dict.fromkeys(filter(None, cleaned)))
    if len(allowlist) > MOST_ALLOWED:
        raise Invalid(_("List at most %(limit)d entries.", limit=MOST_ALLOWED), field=field)
    return allowlist


def existing_groups(names: str, field: str = "groups") -> tuple[str, ...]:
    """Return the groups' keys. Refuse an unknown one, which would cover no one unnoticed."""
    wanted, known = groups.parse([names]), {group.key for group in groups.every()}
    for key, name in wanted.items():
        if key not in known:
            raise Invalid(_("There is no group named %(name)s.", name=name), field=field)
    return tuple(sorted(wanted))
