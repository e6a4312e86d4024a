"""The audit log, the deeds that rules remember, and the outbox."""

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column

from .base import Base, Id, sealed


class AuditEvent(Base):
    """A row of the audit log. Names are copied in, so that it outlives the accounts."""

    __tablename__ = "audit_events"
    __table_args__ = (
        Index(None, "at", "id"),
        Index(None, "event", "at", "id"),
        Index(None, "actor_key", "at", "id"),
        Index(None, "subject_key", "at", "id"),
        Index(None, "subject_id", "at", "id"),
        Index(None, "address", "at", "id"),
    )

    id: Mapped[Id]
    at: Mapped[float]
    event: Mapped[str]
    actor: Mapped[str]
    actor_key: Mapped[str]
    subject: Mapped[str]
    subject_key: Mapped[str]
    subject_id: Mapped[int | None]
    address: Mapped[str]
    detail: Mapped[str]
    # Such as "Firefox · Windows".
    browser: Mapped[str] = mapped_column(server_default="")


class Deed(Base):
    """An event that a rule rests on, kept for a fixed time whatever the audit log's retention."""

    __tablename__ = "deeds"

    id: Mapped[Id]
    at: Mapped[float] = mapped_column(index=True)
    event: Mapped[str]
    # The row outlives both accounts.
    actor_id: Mapped[int | None] = mapped_column(index=True)
    subject_id: Mapped[int | None] = mapped_column(index=True)
    subject: Mapped[str]
    detail: Mapped[str]


class Mail(Base):
    __tablename__ = "outbox"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    recipient: Mapped[str]
    subject: Mapped[str]
    # Encrypted, because it may hold a one-time link.
    body: Mapped[str] = sealed(bound_to="recipient")
    created_at: Mapped[float]
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[float] = mapped_column(index=True)
    last_error: Mapped[str] = mapped_column(default="")
