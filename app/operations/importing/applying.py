"""Carries out a plan, in one transaction."""

from collections.abc import Sequence

from sqlalchemy import func, select

from ...accounts import groups, users
from ...notices import audit
from ...notices.audit import Actor
from ...notices.events import Event
from ...primitives import clock
from ...primitives.i18n import _
from ...primitives.progress import Progress, unwatched
from ...primitives.refusals import Invalid
from ...store import bulk, site_values
from ...store.database import db
from ...store.keyring import current_fingerprint, keyring
from ...store.models import Enrollment, Role, User
from .. import directory, user_admin
from ..authority import Authority, administering
from . import plans
from .entries import Entry
from .plans import Plan

_DEFAULTS = {"failures": 0, "blocked_until": 0.0, "enforcement_mailed": False, "temporary": False}
_ENROLLMENT = (
    "user_id",
    "secret",
    "last_step",
    "recovery_key_saved",
    "enrolled_at",
    "app_connected_at",
)


def apply(by: Authority, plan: Plan, progress: Progress = unwatched) -> None:
    """A user who was added since the plan was made moves to its skipped ones."""
    if plan.problems:
        raise Invalid(_("Nothing was imported, because some rows are wrong."))
    # Logins wait for this transaction on SQLite, so all that can be is worked out before it.
    rows = {entry.line: _user_row(entry) for entry in plan.new}
    newest = _newest_id()
    plan.skip(plans.existing([entry.key for entry in plan.new]))
    role = Role.SYSADMIN if any(entry.role is Role.SYSADMIN for entry in plan.new) else Role.ADMIN
    with administering(by, role):
        plan.skip(set(db.session.scalars(select(User.username_key).where(User.id > newest))))
        if not plan.new:
            return
        groups.named(
            {key: name for entry in reversed(plan.new) for key, name in entry.groups.items()}
        )
        db.session.flush()
        for start in range(0, len(plan.new), bulk.BATCH):
            batch = plan.new[start : start + bulk.BATCH]
            _insert(by.actor, batch, [rows[entry.line] for entry in batch])
            progress(start + len(batch), len(plan.new))
        audit.record(
            Event.USERS_IMPORTED,
            by.actor,
            detail=f"added={len(plan.new)} skipped={len(plan.skipped)}",
        )
        user_admin.after_users_were_added()
        site_values.remove(directory.TOTALS)


def _user_row(entry: Entry) -> dict[str, object]:
    own = {"role": entry.role.value, "active": entry.active, "password_hash": entry.password_hash}
    return users.new_row(entry.username, entry.name, entry.email) | own | _DEFAULTS


def _newest_id() -> int:
    return db.session.scalar(select(func.max(User.id))) or 0


def _insert(by: Actor, batch: Sequence[Entry], rows: Sequence[dict[str, object]]) -> None:
    connection, newest = db.session.connection(), _newest_id()
    bulk.insert(connection, "users", list(rows[0]), [tuple(row.values()) for row in rows])
    ids = dict(db.session.execute(select(User.username_key, User.id).where(User.id > newest)).all())
    ring, fingerprint, now = keyring(), current_fingerprint(), clock.now()
    memberships, enrollments, events = [], [], []
    for entry in batch:
        user_id = ids[key := entry.key]
        memberships += [(user_id, group) for group in entry.groups]
        if entry.totp_secret:
            secret = ring.seal(Enrollment.secret, user_id, entry.totp_secret, fingerprint)
            enrollments.append((user_id, secret, 0, False, now, now))
        detail = f"role={entry.role} groups={', '.join(entry.groups.values())} imported"
        events.append(audit.row(Event.USER_CREATED, by, (user_id, entry.username, key), detail))
    bulk.insert(connection, "memberships", ("user_id", "group_key"), memberships)
    bulk.insert(connection, "enrollments", _ENROLLMENT, enrollments)
    bulk.insert(connection, "audit_events", audit.COLUMNS, events)
