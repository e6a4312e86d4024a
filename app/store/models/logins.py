"""Logins: half finished, finished and failed, and what a session holds."""

from sqlalchemy import ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from .base import Base, Id, UserId, sealed
from .users import User
from .ways import Way


class SetupHolder:
    """The set-up of an app, on the session or the half-finished login that has begun it."""

    setup_secret: Mapped[str | None] = sealed(bound_to="user_id")
    setup_expires_at: Mapped[float] = mapped_column(default=0)


class Session(SetupHolder, Base):
    __tablename__ = "sessions"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    user_id: Mapped[UserId] = mapped_column(index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    gate_hash: Mapped[str] = mapped_column(unique=True)
    # The digest of the token before the last renewal. It opens nothing, but lets a browser that
    # lost the answer to a recovery key fetch the next. See `accounts/repeats.py`.
    former_hash: Mapped[str | None] = mapped_column(index=True)
    former_until: Mapped[float] = mapped_column(default=0)
    # The token digest of the earlier session whose apps this one took over. It opens nothing.
    heir_to_hash: Mapped[str | None]
    # The digest of the app's request that this login was made for, if it was made for one.
    made_for: Mapped[str | None]
    # A `Way`, and when the user came in by it.
    way: Mapped[str]
    proved_at: Mapped[float]
    # When it last proved a second step, and whether it has proved a passkey that counts.
    stepped_at: Mapped[float] = mapped_column(server_default="0")
    by_passkey: Mapped[bool] = mapped_column(server_default=false())
    # It made the account's first set-up ever, or a pass opened it. Disable leaves this.
    vouched: Mapped[bool] = mapped_column(server_default=false())
    remember: Mapped[bool]
    address: Mapped[str]
    agent: Mapped[str]
    created_at: Mapped[float]
    last_seen_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)
    unlocked_until: Mapped[float] = mapped_column(default=0)
    # The last unlock was by a passkey that counts.
    unlocked_by_passkey: Mapped[bool] = mapped_column(server_default=false())
    # It used the recovery key, and has not connected a new app since.
    recovered: Mapped[bool] = mapped_column(default=False)
    # A new recovery key, until the user confirms having saved it.
    unsaved_key: Mapped[str | None] = sealed(bound_to="user_id")
    # The digest of the key that was spent for it. With the password, that shows it again.
    spent_key_hash: Mapped[str | None]
    # The forms that it sent while locked. See `accounts/drafts.py`.
    drafts: Mapped[str | None] = sealed(bound_to="user_id")
    # The guarded apps that it has opened. See `accounts/gate_traces.py`.
    entered: Mapped[str] = mapped_column(server_default="")
    # The trusted browser that it is in.
    browser_id: Mapped[int | None]

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)

    @property
    def two_step(self) -> bool:
        return Way(self.way).two_step

    @property
    def legacy(self) -> bool:
        """Whether the legacy form opened it. Such a session is good only while that form is on."""
        return self.way == Way.LEGACY


class PendingLogin(SetupHolder, Base):
    """A half-finished login: the password was right, and the second step is to come."""

    __tablename__ = "pending_logins"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[UserId] = mapped_column(index=True)
    remember: Mapped[bool]
    destination: Mapped[str]
    finished: Mapped[bool] = mapped_column(default=False)
    # The directory wants a new password before there is a session. That is asked for once
    # `passed_by` holds the `Way` that the user has come by.
    password_due: Mapped[bool] = mapped_column(default=False)
    passed_by: Mapped[str | None]
    by_passkey: Mapped[bool] = mapped_column(server_default=false())
    # The row outlives this time, so that a fresh login still finds the destination.
    expires_at: Mapped[float] = mapped_column(index=True)

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)


class SentForm(Base):
    """A form that has had its effect, and its answer. See `accounts/repeats.py`."""

    __tablename__ = "sent_forms"

    key: Mapped[str] = mapped_column(primary_key=True)
    guesses: Mapped[str | None] = mapped_column(index=True)
    # None while it is at work.
    answer: Mapped[str | None] = sealed(bound_to="key")
    expires_at: Mapped[float] = mapped_column(index=True)


class Throttle(Base):
    """Wrong passwords for a name, from an address, or both. An empty column means "any"."""

    __tablename__ = "throttles"

    name_hash: Mapped[str] = mapped_column(primary_key=True)
    address: Mapped[str] = mapped_column(primary_key=True)
    # The account that has the name, to show it as blocked.
    user_id: Mapped[int | None]
    failures: Mapped[int]
    blocked_until: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)


class KnownAddress(Base):
    """An address that the user has logged in from."""

    __tablename__ = "known_addresses"

    user_id: Mapped[UserId] = mapped_column(primary_key=True)
    address: Mapped[str] = mapped_column(primary_key=True)
    last_seen_at: Mapped[float] = mapped_column(index=True)


class KnownBrowser(Base):
    """A browser that the user has logged in with. It only spares them the new-browser warning."""

    __tablename__ = "known_browsers"

    user_id: Mapped[UserId] = mapped_column(primary_key=True)
    mark_hash: Mapped[str] = mapped_column(primary_key=True)
    last_seen_at: Mapped[float]


class Upload(Base):
    """A file of users, between its preview and its import."""

    __tablename__ = "uploads"

    session_id: Mapped[int] = mapped_column(
        ForeignKey("sessions.id", ondelete="CASCADE"), primary_key=True
    )
    # Ties the button of a preview to the file that it showed.
    ticket: Mapped[str]
    encoding: Mapped[str]
    # Compressed, in Base64. It holds password hashes and authenticator secrets.
    content: Mapped[str] = sealed(bound_to="session_id")
    expires_at: Mapped[float] = mapped_column(index=True)
