"""What a server does as it starts. Commands skip this: they do not know the server's -D flags."""

import logging

from sqlalchemy import delete

from ..accounts import apps, endings, fields, passwords, users
from ..admin import app_admin
from ..admin.authority import LOCK
from ..notices import audit_stream, pause, transport
from ..notices.audit import SERVER, announce
from ..notices.events import Event
from ..primitives import clock, libraries
from ..primitives.refusals import Fault, Invalid
from ..settings import settings, strays
from ..store import damage, home, needs, site_values, writability
from ..store.database import db, is_sqlite, transaction
from ..store.models import Grant, Role, Session, User, Way
from ..twostep import enforcement, enrollment
from . import clock_jumps, settings_audit

# A site value, so that `doctor` can warn of LEGACY_LOGIN when only a -D flag turned it on.
LEGACY_AT_LAST_START = "legacy_at_last_start"

log = logging.getLogger("nidan")


def apply_settings() -> None:
    """Bring the rows into line with the settings. Safe when several workers do it at once."""
    if is_sqlite() and (found := damage.find_quickly(home.sqlite_path())):
        log.error("%s", found)
    pause.end()  # The restart may have brought the right password.
    _provide_recovery_admin()
    if site_values.read(clock_jumps.NAME) is None:
        clock_jumps.look(clock.now(), clock.now())
    audit_stream.begin()
    # With nothing to write it takes no lock, which an import may hold for long.
    if settings_audit.are_as_at_last_start():
        return
    with transaction(LEGACY_AT_LAST_START):
        if not settings().legacy_login:
            for model in (Grant, Session):
                db.session.execute(delete(model).filter_by(way=Way.LEGACY))
        enforcement.look_for_mail()
        legacy = site_values.read(LEGACY_AT_LAST_START)
        settings_audit.record_changes({} if legacy is None else {"LEGACY_LOGIN": str(legacy)})
        site_values.write(LEGACY_AT_LAST_START, settings().legacy_login)


def warnings() -> list[str]:
    """List risky modes and likely mistakes, for the operator."""
    in_the_clear = transport.password_warning()
    return [
        *library_problems(),
        *_table_problems(),
        *strays.find(settings()),
        *([in_the_clear] if in_the_clear else []),
        *risky_modes(),
    ]


def library_problems() -> list[str]:
    return libraries.problems() if is_sqlite() else libraries.problems("postgres")


def _table_problems() -> list[str]:
    try:
        with home.faults_named():
            needs.try_every_table()
            if cause := writability.obstacle():
                return [f"No one can log in: {cause.value}."]
    except Fault as fault:
        return [str(fault)]
    return []


def risky_modes() -> list[str]:
    from ..ldap_sync import health as directory_health

    site, found = settings(), directory_health.warnings()
    legacy = site.legacy_login or site_values.read(LEGACY_AT_LAST_START)
    if legacy:
        found.append(
            "LEGACY_LOGIN is on: the login page asks for no second step. This lowers security."
        )
    if site.recovery_password is not None or users.find(fields.RECOVERY_ADMIN):
        reach = "can log in" if legacy else "exists, but needs LEGACY_LOGIN to log in"
        found.append(
            f"RECOVERY_PASSWORD is set: the system admin {fields.RECOVERY_ADMIN} {reach}. "
            "Remove the setting when you are done."
        )
    return found + [problem for app in apps.every() if (problem := app_admin.problem_with(app))]


def _provide_recovery_admin() -> None:
    password, user = settings().recovery_password, users.find(fields.RECOVERY_ADMIN)
    if password is None:
        if user is not None:
            _remove_recovery_admin()
        return
    try:
        passwords.require_good(password, fields.RECOVERY_ADMIN)
    except Invalid as refusal:
        raise Fault(f"RECOVERY_PASSWORD cannot be used. {refusal.message}") from None
    stored = user.password_hash if user else None
    if passwords.check(password, stored).right:
        return
    password_hash = passwords.hash_of(password)
    with transaction(LOCK):
        user = users.find(fields.RECOVERY_ADMIN)
        if user is None:
            user = User(**users.new_row(fields.RECOVERY_ADMIN), role=Role.SYSADMIN, temporary=True)
            db.session.add(user)
            db.session.flush()
            announce(Event.USER_CREATED, SERVER, user, "RECOVERY_PASSWORD")
        if user.password_hash == stored:  # Else another worker came first.
            user.password_hash = password_hash
            enrollment.remove(user)  # Whoever set this password starts afresh.
            endings.apply(endings.Change.LOCKDOWN, user)


def _remove_recovery_admin() -> None:
    with transaction(LOCK):
        if user := users.find(fields.RECOVERY_ADMIN):
            endings.apply(endings.Change.DELETED, user)
            announce(Event.USER_DELETED, SERVER, user, "RECOVERY_PASSWORD")
            db.session.delete(user)
