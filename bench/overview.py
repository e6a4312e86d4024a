"""The admin's overview at a million events: spread over its 30 days, and all of them today."""

from pathlib import Path

from app.admin import overview
from app.notices import audit
from app.notices.events import Event
from app.primitives import clock
from app.store import bulk
from app.store.database import db

from . import servers
from .clients import log_in_once
from .scale import page_ms
from .seeding import changing, seed

EVENTS = 1_000_000
# Only those that the chart counts, which is the hardest case.
KINDS = (Event.LOGIN, Event.LOGIN, Event.WRONG_CODE, Event.WRONG_PASSWORD)


def measure(folder: Path, count: int = EVENTS) -> dict[str, object]:
    today = clock.now() % clock.DAY
    return {
        f"{count} events in {name}": _overview(folder / name / "nidan", count, seconds)
        for name, seconds in (
            ("30 days", (overview.DAYS - 1) * clock.DAY + today),
            ("1 day", today),
        )
    }


def _overview(folder: Path, count: int, seconds: float) -> dict[str, float]:
    environment, first = seed(folder, 100), clock.now() - seconds
    rows = [audit.row(kind, audit.Actor("", "127.0.0.1"), (None, "", ""), "") for kind in KINDS]
    with changing(folder):
        for start in range(0, count, 10_000):
            batch = [
                (first + seconds * number / count, *rows[number % len(rows)][1:])
                for number in range(start, min(start + 10_000, count))
            ]
            bulk.insert(db.session.connection(), "audit_events", audit.COLUMNS, batch)
    with servers.nidan(environment) as server:
        admin = log_in_once(server.port, 0)
        return {
            "first ms": page_ms(admin, "/admin/overview", 1),
            "median ms": page_ms(admin, "/admin/overview", 30),
        }
