"""Prints the audit log for a collector. A server reads the rows, so it prints a command's too."""

import json
import sys

from sqlalchemy import func, or_, select

from ..primitives import clock
from ..settings import settings
from ..store import site_values
from ..store.database import db, release_connection, transaction
from ..store.models import AuditEvent
from . import history

NAME = "audit_printed"
BATCH = 500
# PostgreSQL numbers a row before it commits, so a number that was passed over may still come.
GAP_LASTS = clock.HOUR
MOST_GAPS = 100


def begin() -> None:
    """Start from the present, unless some server has printed before."""
    if settings().audit_to_stdout and site_values.read(NAME) is None:
        with transaction(NAME):
            site_values.write(NAME, site_values.read(NAME, {"after": _newest(), "gaps": []}))


def print_due() -> bool:
    """Print a batch that no other worker has taken, and say whether more may be waiting."""
    if not settings().audit_to_stdout or not _due()[0]:
        return False
    with transaction(NAME):
        events, place = _due()
        site_values.write(NAME, place)
    release_connection()
    for event in events:
        sys.stdout.write(json.dumps({"id": event.id} | history.as_record(event)) + "\n")
        sys.stdout.flush()
    return len(events) == BATCH


def _newest() -> int:
    return db.session.scalar(select(func.max(AuditEvent.id))) or 0


def _due() -> tuple[list[AuditEvent], dict[str, object]]:
    """Return the next events, and the place that has been reached once they are printed."""
    place = site_values.read(NAME, {"after": 0, "gaps": []})
    # SQLite numbers from 1 again when the log has been emptied.
    after = place["after"] if not settings().uses_sqlite or _newest() >= place["after"] else 0
    gaps = [gap for gap in place["gaps"] if clock.is_recent(gap[2], GAP_LASTS)]
    unseen = or_(AuditEvent.id > after, *(AuditEvent.id.between(a, b) for a, b, _since in gaps))
    query = select(AuditEvent).where(unseen).order_by(AuditEvent.id).limit(BATCH)
    events = list(db.session.scalars(query))
    for number in (event.id for event in events):
        if number > after:
            gaps.append([after + 1, number, clock.now()])
            after = number
        gaps = [
            [low, high, since]
            for first, last, since in gaps
            for low, high in ((first, min(last, number - 1)), (max(first, number + 1), last))
            if low <= high
        ]
    return events, {"after": after, "gaps": gaps[-MOST_GAPS:]}
