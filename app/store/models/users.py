"""People and their groups."""

import uuid

from sqlalchemy import ForeignKey, Index, false
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import Mapped, mapped_column, relationship

from ...primitives import clock, curve
from .base import SORTED_TEXT, Base, Id, UserId
from .credentials import Enrollment
from .roles import Role as Role


def new_public_id() -> str:
    return str(uuid.uuid4())


class Group(Base):
    __tablename__ = "groups"

    key: Mapped[str] = mapped_column(SORTED_TEXT, primary_key=True)
    name: Mapped[str]
    # Its entry's id in the directory. None for a local group.
    directory_id: Mapped[str | None] = mapped_column(index=True, unique=True)


class Membership(Base):
    __tablename__ = "memberships"
    __table_args__ = (Index(None, "group_key", "user_id"),)

    user_id: Mapped[UserId] = mapped_column(primary_key=True)
    group_key: Mapped[str] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"), primary_key=True)


class FormerName(Base):
    """A name that a user has logged in with and given up. Apps may still know them by it."""

    __tablename__ = "former_names"

    key: Mapped[str] = mapped_column(primary_key=True)
    # The row outlives the account.
    user_id: Mapped[int]


class User(Base):
    __tablename__ = "users"
    __table_args__ = (
        Index(None, "role", "username_key"),
        # The migration limits it to active users. To say so here would load PostgreSQL's dialect
        # into every worker.
        Index(None, "ends"),
        # A new user must never inherit the number, and so the history, of a deleted one.
        {"sqlite_autoincrement": True},
    )

    id: Mapped[Id]
    # What other systems know the user by. It never changes, and tells nothing.
    public_id: Mapped[str] = mapped_column(index=True, unique=True, default=new_public_id)
    # Their entry's id in the directory. None for a local user.
    directory_id: Mapped[str | None] = mapped_column(index=True, unique=True)
    username: Mapped[str]
    name: Mapped[str] = mapped_column(default="")
    email: Mapped[str] = mapped_column(default="")
    # The three above as keys, for matching and search. See `identity`, and `users.key_for`.
    username_key: Mapped[str] = mapped_column(SORTED_TEXT, unique=True)
    name_key: Mapped[str] = mapped_column(default="")
    email_key: Mapped[str] = mapped_column(default="", index=True)
    # The parts of the name, where a source gave them apart.
    given_name: Mapped[str] = mapped_column(server_default="")
    family_name: Mapped[str] = mapped_column(server_default="")
    # Only such an address reaches apps, or stands for the name at login.
    email_verified: Mapped[bool] = mapped_column(default=False)
    # When the address was set and by whom, and whether a lockdown may rely on them.
    email_set_at: Mapped[float] = mapped_column(default=0, server_default="0")
    email_set_by: Mapped[str] = mapped_column(default="", server_default="")
    email_set_by_id: Mapped[int | None]
    email_trusted: Mapped[bool] = mapped_column(default=False, server_default=false())
    role: Mapped[str] = mapped_column(default=Role.USER)
    active: Mapped[bool] = mapped_column(default=True)
    # None for a directory user, and after an invitation or a lockdown until one is chosen.
    password_hash: Mapped[str | None]
    # The hashes that lockdowns removed, one a line. They open nothing, and bar a new password.
    stolen_hashes: Mapped[str] = mapped_column(default="", server_default="")
    # From a lockdown until the next password.
    locked_down: Mapped[bool] = mapped_column(default=False, server_default=false())
    # The language that the user chose, and that of the browser at the last login.
    language: Mapped[str | None]
    browser_language: Mapped[str | None]
    created_at: Mapped[float]
    last_login_at: Mapped[float | None]
    # Of a session, a token, an app's refresh or Basic auth. See `accounts/last_use.py`.
    last_used_at: Mapped[float] = mapped_column(server_default="0")
    # The account's last day in TIME_ZONE, as YYYY-MM-DD.
    ends: Mapped[str | None]
    # The back-off.
    failures: Mapped[int] = mapped_column(default=0)
    blocked_until: Mapped[float] = mapped_column(default=0, index=True)
    enforcement_mailed: Mapped[bool] = mapped_column(default=False)
    passkeys_mailed: Mapped[bool] = mapped_column(server_default=false())
    # What the account once had and has given up: a set-up, and a passkey that counts.
    had_setup: Mapped[bool] = mapped_column(server_default=false())
    had_passkey: Mapped[bool] = mapped_column(server_default=false())
    # How many were ever added, so that no default name comes twice.
    passkeys_added: Mapped[int] = mapped_column(server_default="0")
    # When the user was last told of failures in a row.
    warned_at: Mapped[float | None]
    # True for recovery_admin alone.
    temporary: Mapped[bool] = mapped_column(default=False)

    enrollment: Mapped[Enrollment | None] = relationship(
        lazy="joined", cascade="all, delete-orphan", passive_deletes=True
    )
    groups: Mapped[list[Group]] = relationship(
        secondary="memberships", order_by=Group.key, passive_deletes=True
    )

    @property
    def display_name(self) -> str:
        return self.name or self.username

    @property
    def last_use(self) -> float | None:
        return max(self.last_login_at or 0, self.last_used_at or 0) or None

    @property
    def is_blocked(self) -> bool:
        return bool(clock.is_running(self.blocked_until, curve.LONGEST_BLOCK))

    @property
    def is_new(self) -> bool:
        """Whether the account has yet to get its first password."""
        return not (
            self.password_hash or self.directory_id or self.last_login_at or self.locked_down
        )

    @property
    def source(self) -> str:
        return "directory" if self.directory_id else "local"

    @hybrid_property
    def has_role(self) -> bool:
        return self.role != Role.USER

    @hybrid_property
    def is_admin(self) -> bool:
        return (self.role == Role.ADMIN) | (self.role == Role.SYSADMIN)

    @hybrid_property
    def is_sysadmin(self) -> bool:
        return self.role == Role.SYSADMIN
