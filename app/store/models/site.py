"""What belongs to the installation as a whole."""

from sqlalchemy.orm import Mapped, mapped_column

from .base import Base, sealed


class Key(Base):
    """A key file that this database needs. The key itself is never here."""

    __tablename__ = "keys"

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    # The one that encrypts. Others remain only while a rotation is under way.
    current: Mapped[bool]
    # Signs cookies. Each key wraps the same one, so a rotation logs no one out.
    site_secret: Mapped[str] = sealed(bound_to="fingerprint")
    created_at: Mapped[float]


class SiteValue(Base):
    """A named JSON value, such as a policy from the settings page."""

    __tablename__ = "site_values"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[str]
