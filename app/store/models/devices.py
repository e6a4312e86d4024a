"""Logins that a device with no browser has asked for (RFC 8628)."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from .base import Base
from .logins import Session
from .sso import OidcClient


class DeviceRequest(Base):
    __tablename__ = "device_requests"

    device_hash: Mapped[str] = mapped_column(primary_key=True)
    user_code_hash: Mapped[str] = mapped_column(unique=True)
    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id", ondelete="CASCADE"), index=True)
    scope: Mapped[str]
    address: Mapped[str]
    network: Mapped[str]
    agent: Mapped[str]
    # A decided request with no session was denied, or its approver's session has ended.
    decided: Mapped[bool]
    session_id: Mapped[int | None] = mapped_column(
        ForeignKey("sessions.id", ondelete="SET NULL"), index=True
    )
    created_at: Mapped[float]
    polled_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)

    client: Mapped[OidcClient] = relationship()
    session: Mapped[Session | None] = relationship()
