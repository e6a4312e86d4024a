"""OpenID Connect: the apps that hand their login to Nidan, and what each was given."""

from sqlalchemy import ForeignKey, Index, false
from sqlalchemy.orm import Mapped, mapped_column, relationship

from .apps import Demanding
from .base import SORTED_TEXT, Base, Id, UserId, sealed
from .logins import Session
from .users import Group, User


class ClientGroup(Base):
    __tablename__ = "client_groups"

    client_id: Mapped[int] = mapped_column(
        ForeignKey("clients.id", ondelete="CASCADE"), primary_key=True
    )
    group_key: Mapped[str] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"), primary_key=True)


class ClientSentGroup(Base):
    __tablename__ = "client_sent_groups"

    client_id: Mapped[int] = mapped_column(
        ForeignKey("clients.id", ondelete="CASCADE"), primary_key=True
    )
    group_key: Mapped[str] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"), primary_key=True)


class ClientClaim(Base):
    """A value in a claim of the client's own, for the members of a group."""

    __tablename__ = "client_claims"

    client_id: Mapped[int] = mapped_column(
        ForeignKey("clients.id", ondelete="CASCADE"), primary_key=True
    )
    name: Mapped[str] = mapped_column(SORTED_TEXT, primary_key=True)
    value: Mapped[str] = mapped_column(SORTED_TEXT, primary_key=True)
    group_key: Mapped[str] = mapped_column(SORTED_TEXT, ForeignKey("groups.key"), primary_key=True)

    group: Mapped[Group] = relationship()


class TokenCheck(Base):
    """One client's leave to introspect another's access tokens."""

    __tablename__ = "token_checks"

    client_id: Mapped[int] = mapped_column(
        ForeignKey("clients.id", ondelete="CASCADE"), primary_key=True
    )
    of_id: Mapped[int] = mapped_column(
        ForeignKey("clients.id", ondelete="CASCADE"), primary_key=True
    )


class OidcClient(Demanding, Base):
    """An app that logs its users in through OpenID Connect."""

    __tablename__ = "clients"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    name: Mapped[str]
    name_key: Mapped[str] = mapped_column(SORTED_TEXT, unique=True)
    # The protocol's `client_id`.
    public_id: Mapped[str] = mapped_column(unique=True)
    # None for a public client, which cannot keep a secret.
    secret_hash: Mapped[str | None]
    # These two lists have spaces between their items.
    redirect_uris: Mapped[str]
    logout_redirect_uris: Mapped[str]
    # Empty when the app takes no logout tokens.
    backchannel_logout_uri: Mapped[str]
    # The scopes that it may be given, with spaces between them. Empty for all.
    scopes: Mapped[str] = mapped_column(default="", server_default="")
    # How long a login's refresh tokens go on. None for the default.
    max_days: Mapped[int | None]
    device_flow: Mapped[bool] = mapped_column(server_default=false())
    # False spares a login the reading of `claims` and `sent_groups`, which are then empty.
    is_tailored: Mapped[bool] = mapped_column(server_default=false())
    # The last redirect URIs that were refused, one a line. Anyone may have sent them.
    refused_uris: Mapped[str] = mapped_column(server_default="")
    # It admits no one and is listed nowhere. The row stays until its users are logged out.
    removed: Mapped[bool] = mapped_column(default=False, server_default=false())
    created_at: Mapped[float]

    # An empty list admits every user.
    groups: Mapped[list[Group]] = relationship(
        secondary="client_groups", order_by=Group.key, passive_deletes=True
    )
    # The only groups that it is told of. An empty list tells it of all.
    sent_groups: Mapped[list[Group]] = relationship(
        secondary="client_sent_groups", order_by=Group.key, passive_deletes=True
    )
    claims: Mapped[list[ClientClaim]] = relationship(
        order_by=(ClientClaim.name, ClientClaim.value, ClientClaim.group_key),
        cascade="all, delete-orphan",
        passive_deletes=True,
    )
    checked: Mapped[list["OidcClient"]] = relationship(
        secondary="token_checks",
        primaryjoin=lambda: OidcClient.id == TokenCheck.client_id,
        secondaryjoin=lambda: OidcClient.id == TokenCheck.of_id,
        order_by=lambda: OidcClient.name_key,
        passive_deletes=True,
    )

    @property
    def is_public(self) -> bool:
        return self.secret_hash is None

    def narrow(self, scope: str) -> str:
        """Return those of these scopes that the client may have."""
        allowed = self.scopes.split()
        return " ".join(name for name in scope.split() if name in allowed or not allowed)


class Grant(Base):
    """One login to a client: first its code, then the family of tokens that the code gave."""

    __tablename__ = "grants"
    __table_args__ = (
        Index(None, "user_id", "client_id", "redeemed", "expires_at"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[Id]
    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id", ondelete="CASCADE"))
    user_id: Mapped[UserId]
    # None once the session has ended, which only a redeemed grant with `offline_access` outlasts.
    session_id: Mapped[int | None] = mapped_column(
        ForeignKey("sessions.id", ondelete="SET NULL"), index=True
    )
    code_hash: Mapped[str] = mapped_column(unique=True)
    redeemed: Mapped[bool]
    # From the app's request. The last two may be empty. Each use narrows the scope anew.
    scope: Mapped[str]
    redirect_uri: Mapped[str]
    nonce: Mapped[str]
    code_challenge: Mapped[str]
    # From the session, which may be gone by the next refresh. `sid` is empty until redemption.
    way: Mapped[str]
    proved_at: Mapped[float]
    stepped_at: Mapped[float] = mapped_column(server_default="0")
    by_passkey: Mapped[bool] = mapped_column(server_default=false())
    sid: Mapped[str]
    address: Mapped[str]
    agent: Mapped[str]
    created_at: Mapped[float]
    # When the client's `max_days` began: at the login, or at the upgrade that brought them.
    counted_from: Mapped[float] = mapped_column(server_default="0")
    last_used_at: Mapped[float]
    # The end of the code, and after redemption that of the longest-lived token.
    expires_at: Mapped[float] = mapped_column(index=True)

    client: Mapped[OidcClient] = relationship()
    user: Mapped[User] = relationship()
    session: Mapped[Session | None] = relationship()

    @property
    def is_offline(self) -> bool:
        return self.redeemed and "offline_access" in self.client.narrow(self.scope).split()


class GrantToken(Base):
    """An access token or a refresh token that a client holds."""

    __tablename__ = "grant_tokens"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    grant_id: Mapped[int] = mapped_column(ForeignKey("grants.id", ondelete="CASCADE"), index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    is_refresh: Mapped[bool]
    # A refresh token that has a successor lasts only for the grace of a race.
    replaced: Mapped[bool]
    scope: Mapped[str]
    created_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)

    grant: Mapped[Grant] = relationship()


class ClientSession(Base):
    """A session's entry into a client.

    However the session's row goes, the database empties `session_id`. From then on this row is a
    logout token that waits to be sent.
    """

    __tablename__ = "client_sessions"
    __table_args__ = (Index(None, "session_id", "due_at"), {"sqlite_autoincrement": True})

    id: Mapped[Id]
    client_id: Mapped[int] = mapped_column(ForeignKey("clients.id", ondelete="CASCADE"))
    session_id: Mapped[int | None] = mapped_column(ForeignKey("sessions.id", ondelete="SET NULL"))
    sid: Mapped[str]
    # The user's permanent id, copied in so that it outlives the account.
    subject: Mapped[str]
    # Entered from another address or browser than the login's, as a copied cookie would.
    from_elsewhere: Mapped[bool] = mapped_column(default=False)
    # An earlier session, which handed this over, had proved a passkey that counts.
    by_passkey: Mapped[bool] = mapped_column(server_default=false())
    attempts: Mapped[int] = mapped_column(default=0)
    first_tried_at: Mapped[float | None]
    due_at: Mapped[float] = mapped_column(default=0)
    last_error: Mapped[str] = mapped_column(default="")

    client: Mapped[OidcClient] = relationship()


class SigningKey(Base):
    """An RSA key for ID tokens and logout tokens. The latest that has started is the one in use."""

    __tablename__ = "signing_keys"

    kid: Mapped[str] = mapped_column(primary_key=True)
    private_pem: Mapped[str] = sealed(bound_to="kid")
    # As JSON, so that publishing it takes no library.
    public_jwk: Mapped[str]
    starts_at: Mapped[float]
