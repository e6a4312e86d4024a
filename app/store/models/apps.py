"""The apps behind the gate."""

from sqlalchemy import ForeignKey, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from .base import SORTED_TEXT, Base, Id
from .users import Group


class AppGroup(Base):
    __tablename__ = "app_groups"

    app_id: Mapped[int] = mapped_column(ForeignKey("apps.id", ondelete="CASCADE"), primary_key=True)
    group_key: Mapped[str] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"), primary_key=True)


class AppSentGroup(Base):
    __tablename__ = "app_sent_groups"

    app_id: Mapped[int] = mapped_column(ForeignKey("apps.id", ondelete="CASCADE"), primary_key=True)
    group_key: Mapped[str] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"), primary_key=True)


class Demanding:
    """What an app of either kind asks of a login, beside its groups."""

    allow_password_only: Mapped[bool]
    require_passkey: Mapped[bool] = mapped_column(server_default=false())
    fresh_minutes: Mapped[int | None]


class PasskeyDemand(Base):
    """A group whose members need a passkey for every app. With no group, all who have a role."""

    __tablename__ = "passkey_demands"

    id: Mapped[Id]
    group_key: Mapped[str | None] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"))
    # The start date as it was last set, or nothing. One that was in force by then stays so.
    starts: Mapped[str]
    starts_at: Mapped[float]


class App(Demanding, Base):
    __tablename__ = "apps"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    host: Mapped[str] = mapped_column(SORTED_TEXT, unique=True)
    created_at: Mapped[float]
    # What people call it, and where its front page is. Either may be empty.
    name: Mapped[str] = mapped_column(default="", server_default="")
    url: Mapped[str] = mapped_column(default="", server_default="")
    # What passes the gate without a login: CORS preflights, and these paths, one a line.
    allow_preflight: Mapped[bool] = mapped_column(default=False, server_default=false())
    public_paths: Mapped[str] = mapped_column(default="", server_default="")

    # An empty list admits every user.
    groups: Mapped[list[Group]] = relationship(
        secondary="app_groups", order_by=Group.key, passive_deletes=True
    )
    # The only groups that it is told of. An empty list tells it of all.
    sent_groups: Mapped[list[Group]] = relationship(
        secondary="app_sent_groups", order_by=Group.key, passive_deletes=True
    )
