"""Carries out a plan."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import ColumnDefault, func, select

from ..accounts import groups, users
from ..admin import user_admin, user_list
from ..admin.authority import Authority, administering, require_ready
from ..notices import audit, deeds
from ..notices.audit import Actor
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import _
from ..primitives.progress import Progress, unwatched
from ..primitives.refusals import Invalid
from ..store import bulk, site_values
from ..store.database import db
from ..store.keyring import current_fingerprint, keyring
from ..store.models import BEYOND_ADMINS, Base, Enrollment, Role, User
from . import plans, roster
from .checking import identities
from .checking.entries import Entry
from .plans import Plan

_ENROLLMENT = (
    *("user_id", "secret", "algorithm", "period"),
    *("enrolled_at", "app_connected_at", "app_connected_from"),
)


def apply(by: Authority, plan: Plan, progress: Progress = unwatched) -> None:
    """Add the plan's new users, and make its changes to those who exist."""
    if plan.questions:
        raise Invalid(_("Nothing was imported, because a column needs your decision."))
    if plan.problems:
        raise Invalid(_("Nothing was imported, because some rows are wrong."))
    if not plan.changes:
        _add(by, plan, progress)
    # One transaction, unless that would take more locks than PostgreSQL has.
    for number, batch in enumerate(roster.batches(plan.changes)):
        with administering(by):
            if number == 0:
                _add(by, plan, progress)
            for change in batch:
                roster.make(by, change)


def _add(by: Authority, plan: Plan, progress: Progress) -> None:
    """Add the new users. Any who have been created since the preview are skipped."""
    if not plan.new:
        require_ready(by)
        return
    # Logins wait for this transaction on SQLite, so as much as possible is prepared first.
    columns = list(_user_row(by, plan.new[0]))
    rows = {entry.username: tuple(_user_row(by, entry).values()) for entry in plan.new}
    newest = _newest_id()
    plan.skip(plans.existing([entry.key for entry in plan.new]))
    role = Role.SYSADMIN if any(entry.role in BEYOND_ADMINS for entry in plan.new) else Role.ADMIN
    with administering(by, role):
        plan.skip(set(db.session.scalars(select(User.username_key).where(User.id > newest))))
        if not plan.new:
            return
        # Another admin may have given out a name or an address since the plan was made.
        if identities.barred(by, plan.new):
            raise Invalid(_("Nothing was imported, because some rows are wrong."))
        for entry in identities.not_their_own(plan.new):
            rows[entry.username] = tuple(_user_row(by, replace(entry, unverified=True)).values())
        _create_groups(plan.new)
        for start in range(0, len(plan.new), bulk.BATCH):
            batch = plan.new[start : start + bulk.BATCH]
            _insert(by.actor, batch, columns, [rows[entry.username] for entry in batch])
            users.note_reused_names([entry.key for entry in batch], by.actor)
            progress(start + len(batch), len(plan.new))
        audit.record(
            Event.USERS_IMPORTED,
            by.actor,
            detail=f"added={len(plan.new)} skipped={len(plan.skipped)}",
        )
        user_admin.after_users_were_added()
        site_values.remove(user_list.TOTALS)


def _user_row(by: Authority, entry: Entry) -> dict[str, object]:
    own = {"role": entry.role.value, "active": entry.active, "password_hash": entry.password_hash}
    own |= {
        "ends": entry.last_day,
        "given_name": entry.given_name,
        "family_name": entry.family_name,
    }
    own["email_verified"] = bool(entry.email) and not entry.unverified
    return users.new_row(entry.username, entry.name, entry.email, by.actor) | own


def _create_groups(new: Sequence[Entry]) -> None:
    """Create the groups that are missing, each as it was first spelt."""
    names = list(
        {key: name for entry in reversed(new) for key, name in entry.groups.items()}.items()
    )
    for start in range(0, len(names), bulk.BATCH):
        groups.local(dict(names[start : start + bulk.BATCH]))
        db.session.flush()


def _insert_with_defaults(model: type[Base], columns: Sequence[str], rows: bulk.Batch) -> None:
    """Insert rows, with the model's constant default in each other column that has one."""
    defaults = {
        column.name: column.default.arg
        for column in Base.metadata.tables[model.__tablename__].columns
        if isinstance(column.default, ColumnDefault)
        and column.default.is_scalar
        and column.name not in columns
    }
    filled = [(*row, *defaults.values()) for row in rows]
    bulk.insert(db.session.connection(), model.__tablename__, [*columns, *defaults], filled)


def _newest_id() -> int:
    return db.session.scalar(select(func.max(User.id))) or 0


def _insert(by: Actor, batch: Sequence[Entry], columns: list[str], rows: bulk.Batch) -> None:
    connection, newest = db.session.connection(), _newest_id()
    _insert_with_defaults(User, columns, rows)
    ids = dict(db.session.execute(select(User.username_key, User.id).where(User.id > newest)).all())
    ring, fingerprint, now = keyring(), current_fingerprint(), clock.now()
    memberships, enrollments, events, created = [], [], [], []
    for entry in batch:
        user_id = ids[key := entry.key]
        memberships += [(user_id, group) for group in entry.groups]
        if entry.totp_secret:
            secret = ring.seal(Enrollment.secret, user_id, entry.totp_secret, fingerprint)
            enrollments.append((user_id, secret, *entry.parameters, now, now, by.address))
        detail = f"role={entry.role} groups={', '.join(entry.groups.values())}"
        detail += f" ends={entry.last_day} imported" if entry.last_day else " imported"
        detail += " deactivated" * (not entry.active) + " enrolled" * bool(entry.totp_secret)
        events.append(audit.row(Event.USER_CREATED, by, (user_id, entry.username, key), detail))
        created.append((user_id, entry.username, detail))
    bulk.insert(connection, "memberships", ("user_id", "group_key"), memberships)
    _insert_with_defaults(Enrollment, _ENROLLMENT, enrollments)
    bulk.insert(connection, "audit_events", audit.COLUMNS, events)
    deeds.note(Event.USER_CREATED, by.user_id, created)
