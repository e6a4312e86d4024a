"""Fills a home with users who are enrolled and logged in, and have a history."""

from pathlib import Path

from sqlalchemy import text

from app import create_core
from app.accounts import groups, passwords, users
from app.admin import app_admin, user_list
from app.admin.authority import Operator
from app.notices import audit
from app.notices.events import Event
from app.primitives import clock, tokens
from app.settings.loading import load_settings
from app.store import bulk, home
from app.store.database import db, is_sqlite, transaction
from app.store.keyring import current_fingerprint, keyring
from app.store.models import Enrollment

PASSWORD = "plum orchard lantern 7"
SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
APP_URL = "http://wiki.example.org/page"

Rows = dict[str, list[dict[str, object]]]


def seed(folder: Path, count: int, database_url: str = "") -> dict[str, str]:
    """Fill a home in which user0 is a system admin, and return the environment that names it."""
    with create_core(load_settings({"DATABASE_URL": database_url}, home=folder)).app_context():
        home.open_home()
        password_hash = passwords.hash_of(PASSWORD)
        app_admin.add(Operator(), "wiki.example.org", ["staff"], False)
        with transaction():
            connection, fingerprint = db.session.connection(), current_fingerprint()
            if is_sqlite():
                connection.exec_driver_sql("PRAGMA cache_size = -1000000")
            groups.named({f"team{n}": f"team{n}" for n in range(100)})
            db.session.flush()
            for start in range(0, count, 10_000):
                batch: Rows = {}
                for number in range(start, min(start + 10_000, count)):
                    for table, rows in _rows_of(number, password_hash, fingerprint).items():
                        batch.setdefault(table, []).extend(rows)
                for table, rows in batch.items():
                    bulk.insert(
                        connection, table, list(rows[0]), [tuple(row.values()) for row in rows]
                    )
            bulk.continue_numbering(connection, "users", count)
        db.session.execute(
            text("PRAGMA wal_checkpoint(TRUNCATE)" if is_sqlite() else "VACUUM ANALYZE")
        )
        user_list.refresh_totals()
        home.close_home()
    return {
        "NIDAN_HOME": str(folder),
        "NIDAN_DATABASE_URL": database_url,
        "NIDAN_TRUSTED_PROXIES": "127.0.0.1",
    }


def _rows_of(number: int, password_hash: str, fingerprint: str) -> Rows:
    user_id, name, now = number + 1, f"user{number}", clock.now()
    own = {"user_id": user_id}
    account = {
        "id": user_id,
        "role": "user" if number else "sysadmin",
        "password_hash": password_hash,
    }
    flags = {
        "active": True,
        "failures": 0,
        "blocked_until": 0,
        "enforcement_mailed": False,
        "temporary": False,
    }
    enrollment = {
        "secret": keyring().seal(Enrollment.secret, user_id, SECRET, fingerprint),
        "last_step": 0,
        "recovery_key_hash": tokens.digest(f"key{number}"),
        "recovery_key_saved": True,
        "enrolled_at": now,
        "app_connected_at": now,
    }
    session = {
        "token_hash": tokens.digest(name),
        "gate_hash": tokens.digest(f"{number:064x}"),  # As `gate_script` sends it.
        **{
            "way": "code",
            "proved_at": now,
            "former_until": 0,
            "remember": False,
            "recovered": False,
        },
        **{"address": "127.0.0.1", "agent": "bench", "unlocked_until": 0, "setup_expires_at": 0},
        **{"created_at": now, "last_seen_at": now, "expires_at": now + clock.DAY},
    }
    events = [
        audit.row(event, audit.Actor(name, "127.0.0.1"), (user_id, name, name), "")
        for event in (Event.ENROLLED, Event.LOGIN)
    ]
    return {
        "users": [users.new_row(name, f"User {number}", f"{name}@example.org") | account | flags],
        "enrollments": [own | enrollment],
        "memberships": [own | {"group_key": key} for key in ("staff", f"team{number % 100}")],
        "known_addresses": [own | {"address": "127.0.0.1", "last_seen_at": now}],
        "sessions": [own | session],
        "audit_events": [dict(zip(audit.COLUMNS, event, strict=True)) for event in events],
    }
