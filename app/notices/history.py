"""Reads the audit log."""

from sqlalchemy import select

from ..store.database import db
from ..store.models import AuditEvent, User

_NEWEST_FIRST = select(AuditEvent).order_by(AuditEvent.at.desc(), AuditEvent.id.desc())


def recent(user: User, limit: int = 50) -> list[AuditEvent]:
    return list(db.session.scalars(_NEWEST_FIRST.filter_by(subject_id=user.id).limit(limit)))
