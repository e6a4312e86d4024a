"""What Nidan remembers of the directory."""

from sqlalchemy.orm import Mapped, mapped_column

from .base import Base, UserId


class LdapAccount(Base):
    """A directory user's two states. `User.active` is true while both let them in."""

    __tablename__ = "ldap_accounts"

    user_id: Mapped[UserId] = mapped_column(primary_key=True)
    # False while the entry is disabled, expired or gone.
    enabled: Mapped[bool]
    # An admin's own deactivation, which no sync lifts.
    deactivated: Mapped[bool]
    # When the directory says that the password was set, in microseconds.
    password_set: Mapped[int | None]
    # Rises with each change, so that a slow sync does not undo what a login has just learnt.
    revision: Mapped[int]
    # What the directory said at the last right password: when it expires, or how many more
    # logins it allows since it has.
    password_ends_at: Mapped[float | None]
    grace_logins: Mapped[int | None]


class LdapTry(Base):
    """A bind that has failed or is under way, and so counts towards the directory's lock-out."""

    __tablename__ = "ldap_tries"

    token: Mapped[str] = mapped_column(primary_key=True)
    # The entry's id, or the throttle's hash of a name that the directory does not know.
    account: Mapped[str] = mapped_column(index=True)
    started_at: Mapped[float]
    failed: Mapped[bool]
    # The server whose own count tells whether this failure still holds, if any does.
    counted_by: Mapped[str]
    expires_at: Mapped[float] = mapped_column(index=True)


class LdapStop(Base):
    """An address from which a user's password is not tried, since a wrong one would lock them."""

    __tablename__ = "ldap_stops"

    # The entry's id, since it may be no user yet.
    account: Mapped[str] = mapped_column(primary_key=True)
    address: Mapped[str] = mapped_column(primary_key=True)
    # An admin has allowed one try from there.
    excused: Mapped[bool]
    expires_at: Mapped[float] = mapped_column(index=True)
