"""The figures that /metrics shows. Every worker of a node gives the same."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, func, select

from ..accounts import throttle
from ..accounts.ldap import status
from ..admin import user_list
from ..notices import pause, tally
from ..notices.events import FAILURES, Event
from ..primitives import clock
from ..primitives.version import VERSION
from ..settings import settings
from ..store import writability
from ..store.database import db
from ..store.models import AuditEvent, Base, ClientSession, Mail, Throttle, User
from ..twostep import backoff

# The audit log's words for the ways in. Nothing else becomes a label.
WAYS = ("code", "recovery_key", "pass", "passkey", "trusted_browser", "setup", "password", "legacy")


@dataclass(frozen=True)
class Figure:
    """A counter if its name ends in `_total`, and otherwise a gauge."""

    name: str
    help: str
    # With a `label`, there is one number for each of that label's values.
    value: float | Mapping[str, float]
    label: str = ""


def collect() -> Iterator[Figure]:
    counted, now = tally.current(), clock.now()
    yield Figure("build_info", "The release that answered.", {VERSION: 1}, "version")
    yield from _logins(counted)
    yield from _users()
    yield from _queues(now)
    yield from _storage()
    if settings().ldap_url:
        interval = settings().ldap_sync_minutes * clock.MINUTE
        yield Figure("sync_interval_seconds", "The time from one sync to the next.", interval)
        yield Figure("sync_held", "1 while a sync waits for an admin.", int(status.is_held()))
        yield from _age("sync", "the directory was last read", status.last_synced_at(), now)
    backups = counted.latest.get(Event.BACKUP_CREATED), _restored_from()
    yield from _age("backup", "the last backup", max(filter(None, backups), default=None), now)


def _restored_from() -> float | None:
    """Return when the backup that was last restored was made. No backup holds its own event."""
    restores = select(AuditEvent.detail).filter_by(event=Event.BACKUP_RESTORED.value)
    made = db.session.scalar(restores.order_by(AuditEvent.at.desc()).limit(1))
    return datetime.fromisoformat(made).timestamp() if made else None


def _storage() -> Iterator[Figure]:
    found = writability.obstacle()
    causes = {cause.name.lower(): int(cause is found) for cause in writability.Cause}
    yield Figure("cannot_write", "1 while this stops the node's writes.", causes, "cause")
    yield Figure(
        "disk_free_bytes", "Free on the disk of SQLite, or of the home.", writability.free_bytes()
    )


def _logins(counted: tally.Tally) -> Iterator[Figure]:
    logins = Counter(dict.fromkeys(WAYS, 0))
    for way, count in counted.ways_in().items():
        logins[way if way in WAYS else "other"] += count
    failures = {e.value.removeprefix("wrong_"): counted.count(e) for e in sorted(FAILURES)}
    yield Figure("logins_total", "Logins, by the way in.", logins, "way")
    yield Figure("login_failures_total", "Wrong factors, at login or unlock.", failures, "way")
    yield Figure(
        "app_logins_total", "Logins to apps by OpenID Connect.", counted.count(Event.APP_LOGIN)
    )


def _users() -> Iterator[Figure]:
    totals = user_list.totals()
    yield Figure("users", "Active users.", totals.users)
    yield Figure("enrolled_users", "Active users with two-step verification.", totals.enrolled)
    yield Figure("admins", "Active admins and system admins.", totals.admins)
    yield Figure(
        "enrolled_admins", "Active admins with two-step verification.", totals.enrolled_admins
    )
    yield Figure(
        "blocked_users",
        "Users whom the back-off blocks now.",
        _count(User, backoff.blocked()),
    )
    yield Figure(
        "password_blocks",
        "Blocks of the password step that hold now: of a name, an address or both.",
        _count(Throttle, throttle.blocking()),
    )


def _queues(now: float) -> Iterator[Figure]:
    waiting, oldest = db.session.execute(select(func.count(), func.min(Mail.created_at))).one()
    yield Figure("mail_waiting", "Mail in the outbox.", waiting)
    yield Figure(
        "oldest_mail_age_seconds", "How long the oldest has waited.", max(now - (oldest or now), 0)
    )
    paused = pause.current()
    yield Figure(
        "mail_needs_tls",
        "1 while mail waits because the SMTP login would go unencrypted.",
        int(paused is not None and paused.needs_tls),
    )
    yield Figure(
        "logout_tokens_waiting",
        "Logouts that an app has not yet been told of.",
        _count(ClientSession, ClientSession.session_id.is_(None)),
    )


def _age(name: str, what: str, moment: float | None, now: float) -> Iterator[Figure]:
    """Yield the age of something, unless it never happened, or did by a clock that ran ahead."""
    if moment is not None and moment < now + tally.SETTLED_AFTER:
        yield Figure(f"last_{name}_age_seconds", f"The time since {what}.", max(now - moment, 0))


def _count(model: type[Base], condition: ColumnElement[bool]) -> int:
    return db.session.scalar(select(func.count()).select_from(model).where(condition)) or 0
