"""The access tokens and refresh tokens of a grant. All are opaque, and stored hashed."""

import hmac
import re
import secrets

from sqlalchemy import bindparam, delete, select
from sqlalchemy.orm import joinedload

from ..accounts import last_use
from ..primitives import clock, tokens
from ..store.database import db
from ..store.keyring import keyring
from ..store.models import Grant, GrantToken, OidcClient
from . import claims, grants
from .protocol import ProtocolError

ACCESS_LASTS = clock.HOUR
# Each new refresh token lasts this long, but no longer than its grant.
REFRESH_LASTS = grants.LONGEST_TOKEN
# How long a replaced refresh token still works, for two requests of one app that race.
GRACE = 30
# A grant keeps twice this many tokens, since each refresh adds one of each kind.
MOST_KEPT = 32

# A refresh token is a random part, a seal and the grant's number.
_REFRESH_TOKEN = re.compile("([0-9a-f]{48})([0-9a-f]{32})([0-9]{1,18})")
_BY_TOKEN = (
    select(GrantToken)
    .where(GrantToken.token_hash == bindparam("digest"))
    .options(
        joinedload(GrantToken.grant).options(
            joinedload(Grant.client).joinedload(OidcClient.groups),
            # Not the user's groups: for that nested join, SQLite reads every membership.
            joinedload(Grant.user),
            joinedload(Grant.session),
        )
    )
)


def issue(grant: Grant, scope: str, nonce: str = "") -> dict[str, object]:
    """Make a grant's next tokens, and return the endpoint's answer with the ID token unsigned."""
    scope = grant.client.narrow(scope)
    last_use.note_for(grant.user)
    access_token = _add(grant, secrets.token_hex(32), scope, is_refresh=False)
    answer: dict[str, object] = {
        "access_token": access_token,
        "token_type": "Bearer",
        "expires_in": min(ACCESS_LASTS, int(grants.last_moment(grant) - clock.now())),
        "scope": scope,
    }
    if grant.is_offline:
        random = secrets.token_hex(24)
        text = f"{random}{_seal(grant, random)}{grant.id}"
        answer["refresh_token"] = _add(grant, text, grant.scope, is_refresh=True)
    if "openid" in scope.split():
        answer["id_token"] = claims.of_id_token(grant, scope, access_token, nonce)
    return answer


def _add(grant: Grant, text: str, scope: str, *, is_refresh: bool) -> str:
    now = grant.last_used_at = clock.now()
    expires_at = now + (REFRESH_LASTS if is_refresh else ACCESS_LASTS)
    grant.expires_at = max(grant.expires_at, expires_at)
    db.session.add(
        GrantToken(
            grant_id=grant.id,
            token_hash=tokens.digest(text),
            is_refresh=is_refresh,
            replaced=False,
            scope=scope,
            created_at=now,
            expires_at=expires_at,
        )
    )
    return text


def replace(used: GrantToken) -> None:
    """Cut the grant's refresh tokens down to `GRACE` as one is used, and drop the oldest tokens."""
    family = select(GrantToken).filter_by(grant_id=used.grant_id).order_by(GrantToken.id.desc())
    members = db.session.scalars(family).all()
    if not used.replaced:
        for token in members:
            if token.is_refresh and not token.replaced:
                token.replaced, token.expires_at = True, clock.now() + GRACE
    if surplus := [token.id for token in members[2 * MOST_KEPT :] if token is not used]:
        db.session.execute(delete(GrantToken).where(GrantToken.id.in_(surplus)))


def find(text: str) -> GrantToken | None:
    """Return the token unless it has expired. The caller must still ask `grants.stands`."""
    token = db.session.scalars(_BY_TOKEN, {"digest": tokens.digest(text)}).unique().one_or_none()
    if token is None:
        return None
    longest = GRACE if token.replaced else REFRESH_LASTS if token.is_refresh else ACCESS_LASTS
    return token if clock.is_running(token.expires_at, longest) else None


def family_of(text: str) -> Grant | None:
    """Return the grant that once issued this refresh token.

    The token carries the proof, so a reuse is recognised without a row for every replaced token.
    """
    parts = _REFRESH_TOKEN.fullmatch(text)
    grant = db.session.get(Grant, int(parts[3])) if parts else None
    if parts and grant and hmac.compare_digest(parts[2], _seal(grant, parts[1])):
        return grant if parts[3] == str(grant.id) else None
    return None


def _seal(grant: Grant, random: str) -> str:
    return keyring().derive("refresh token", f"{grant.code_hash}:{random}")[:32]


def userinfo(access_token: str) -> dict[str, object]:
    token = find(access_token)
    if token is None or token.is_refresh or not grants.stands(token.grant):
        raise ProtocolError("invalid_token", "The access token is unknown, expired or revoked.")
    if "openid" not in token.scope.split():
        raise ProtocolError("insufficient_scope", "The access token lacks the scope openid.")
    client = token.grant.client
    return claims.about(token.grant.user, client.narrow(token.scope), client)
