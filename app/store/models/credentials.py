"""What proves who someone is, beside the password."""

from sqlalchemy import false, true
from sqlalchemy.ext.hybrid import hybrid_property
from sqlalchemy.orm import Mapped, mapped_column

from ...primitives import clock
from ...primitives.totp import Parameters
from .base import Base, Id, UserId, sealed


class Enrollment(Base):
    __tablename__ = "enrollments"

    user_id: Mapped[UserId] = mapped_column(primary_key=True)
    # False for a user who has chosen passkeys alone.
    has_app: Mapped[bool] = mapped_column(default=True, server_default=true())
    # None without an app, and after `keys reset`, when the app must be set up again.
    secret: Mapped[str | None] = sealed(bound_to="user_id")
    # Only an imported token has other values than these.
    algorithm: Mapped[str] = mapped_column(default="sha1", server_default="sha1")
    period: Mapped[int] = mapped_column(default=30, server_default="30")
    # The newest step whose code is spent (RFC 6238, section 5.2), counted in this period.
    last_step: Mapped[int] = mapped_column(default=0)
    # None until an imported user's first login in a browser.
    recovery_key_hash: Mapped[str | None]
    recovery_key_saved: Mapped[bool] = mapped_column(default=False)
    recovery_key_issued_at: Mapped[float | None]
    enrolled_at: Mapped[float]
    app_connected_at: Mapped[float]
    # The network addresses that these came from. Empty if there was none, or it is not known.
    app_connected_from: Mapped[str] = mapped_column(default="", server_default="")
    recovery_key_issued_from: Mapped[str] = mapped_column(default="", server_default="")

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.algorithm, self.period)

    @property
    def app_is_lost(self) -> bool:
        return self.has_app and self.secret is None


class Link(Base):
    """A one-time link to choose a password: an invitation or a reset."""

    __tablename__ = "links"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[UserId] = mapped_column(index=True)
    purpose: Mapped[str]
    # The id of the admin who made it, if one did.
    made_by: Mapped[int | None] = mapped_column(index=True)
    created_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)


class Pass(Base):
    """A one-time code from the help desk, which stands in for the second step at a login."""

    __tablename__ = "passes"

    user_id: Mapped[UserId] = mapped_column(primary_key=True)
    code_hash: Mapped[str]
    # The id of the user who issued it, if one did.
    made_by: Mapped[int | None] = mapped_column(index=True)
    created_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)


class AccessToken(Base):
    __tablename__ = "access_tokens"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    user_id: Mapped[UserId] = mapped_column(index=True)
    name: Mapped[str]
    token_hash: Mapped[str] = mapped_column(unique=True)
    # Whether the session that made it had passed the second step, and that step still stands.
    two_step: Mapped[bool]
    # The same for a passkey that counts.
    by_passkey: Mapped[bool] = mapped_column(server_default=false())
    # Its owner's role when it was made. It never has a permission that this role lacks.
    role: Mapped[str]
    # The guarded apps that it has opened. See `accounts/gate_traces.py`.
    entered: Mapped[str] = mapped_column(server_default="")
    expiry_mailed: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)
    last_used_at: Mapped[float | None]

    @property
    def is_live(self) -> bool:
        return bool(clock.is_running(self.expires_at, self.expires_at - self.created_at))


class Passkey(Base):
    __tablename__ = "passkeys"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    user_id: Mapped[UserId] = mapped_column(index=True)
    name: Mapped[str]
    # These three are in Base64url.
    credential_id: Mapped[str] = mapped_column(unique=True)
    public_key: Mapped[str]
    user_handle: Mapped[str]
    sign_count: Mapped[int]
    # WebAuthn's uvInitialized: its PIN or fingerprint is known to be the user's own.
    verifies_user: Mapped[bool]
    # Separated by spaces.
    transports: Mapped[str]
    # Whether the device can find it without a user name. None if the browser did not say.
    discoverable: Mapped[bool | None]
    # From when it counts for apps that need a passkey. See `accounts/passkey_standing.py`.
    counts_from: Mapped[float] = mapped_column(server_default="0")
    created_at: Mapped[float]
    last_used_at: Mapped[float | None]

    @hybrid_property
    def counts(self) -> bool:
        return self.counts_from <= clock.now()

    @property
    def logs_in_alone(self) -> bool:
        return self.verifies_user and self.discoverable is not False


class SpentChallenge(Base):
    """A challenge that a passkey has signed, and that no passkey can sign again."""

    __tablename__ = "spent_challenges"

    challenge_hash: Mapped[str] = mapped_column(primary_key=True)
    expires_at: Mapped[float] = mapped_column(index=True)


class TrustedBrowser(Base):
    __tablename__ = "trusted_browsers"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[Id]
    user_id: Mapped[UserId] = mapped_column(index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    address: Mapped[str]
    agent: Mapped[str]
    created_at: Mapped[float]
    expires_at: Mapped[float] = mapped_column(index=True)
    last_used_at: Mapped[float | None]
