"""Authlib's authorization server, with Nidan's rules in the places that it leaves open."""

from typing import Any

from authlib.oauth2 import OAuth2Error
from authlib.oauth2.rfc6749 import (
    AuthorizationCodeGrant,
    AuthorizationServer,
    InvalidGrantError,
    InvalidScopeError,
    RefreshTokenGrant,
)
from authlib.oauth2.rfc7009 import RevocationEndpoint
from authlib.oauth2.rfc7636 import CodeChallenge
from authlib.oauth2.rfc7662 import IntrospectionEndpoint

from ...accounts import apps
from ...primitives import clock
from ...settings import settings
from ...store.database import db
from ...store.models import Grant, OidcClient
from .. import discovery, grant_tokens, grants
from ..protocol import ProtocolError
from .adapters import Caller, Code, Request, Token

Body = dict[str, object]


def run(call: str, form: dict[str, str], authorization: str) -> Body:
    """Return the body of the answer, which may be an error's."""
    try:
        request = Request(form, authorization)
    except OAuth2Error as error:
        return dict(error.get_body())
    if call == "token":
        return dict(_SERVER.create_token_response(request))
    return dict(_SERVER.create_endpoint_response(call, request))


def caller(form: dict[str, str], authorization: str) -> OidcClient:
    """Return the client that these credentials prove."""
    try:
        found: Caller = _SERVER.authenticate_client(
            Request(form, authorization), discovery.ANY_CLIENT
        )
    except OAuth2Error as error:
        raise ProtocolError(error.error, error.description) from None
    return found.row


def _require_standing(grant: Grant) -> None:
    if not grants.stands(grant):
        raise InvalidGrantError("The grant has expired, or the user may no longer enter this app.")


class _Redemption(AuthorizationCodeGrant):  # type: ignore[misc]
    TOKEN_ENDPOINT_AUTH_METHODS = discovery.ANY_CLIENT

    def query_authorization_code(self, code: str, caller: Caller) -> Code | None:
        grant = grants.with_code(code)
        if grant is None or grant.client_id != caller.row.id:
            return None
        if not grant.redeemed:
            _require_standing(grant)
        return Code(grant)

    def create_token_response(self) -> tuple[int, Body, None]:
        grant = self.request.authorization_code.grant
        # Only here has the caller shown the verifier. Anyone may have seen the code in a URL.
        if grant.redeemed:
            grants.end_as_stolen(grant)
            raise InvalidGrantError("The code was used before. Its tokens are now revoked.")
        grants.redeem(grant)
        return 200, grant_tokens.issue(grant, grant.scope, grant.nonce), None


class _Refresh(RefreshTokenGrant):  # type: ignore[misc]
    TOKEN_ENDPOINT_AUTH_METHODS = discovery.ANY_CLIENT

    def authenticate_refresh_token(self, text: str) -> Token:
        token, grant = grant_tokens.find(text), grant_tokens.family_of(text)
        if grant is None or grant.client_id != self.request.client.row.id:
            raise InvalidGrantError("The refresh token is unknown or revoked.")
        if token is None and clock.is_running(grant.expires_at, grants.LONGEST_TOKEN):
            grants.end_as_stolen(grant)
            raise InvalidGrantError("The refresh token was used before. Its family is now revoked.")
        if token is None:
            raise InvalidGrantError("The refresh token has expired.")
        if not grant.is_offline:
            raise InvalidGrantError("This app may no longer have the scope offline_access.")
        _require_standing(grant)
        return Token(token)

    def create_token_response(self) -> tuple[int, Body, None]:
        used = self.request.refresh_token.row
        if not (scope := used.grant.client.narrow(self.request.payload.scope or used.scope)):
            raise InvalidScopeError("This app may have none of those scopes.")
        grant_tokens.replace(used)
        return 200, grant_tokens.issue(used.grant, scope), None


class _FindsTokens:
    def query_token(self, text: str, _hint: None) -> Token | None:
        row = grant_tokens.find(text)
        return Token(row) if row else None


class _Revocation(_FindsTokens, RevocationEndpoint):  # type: ignore[misc]
    CLIENT_AUTH_METHODS = discovery.ANY_CLIENT

    def revoke_token(self, token: Token, _request: Request) -> None:
        """Delete the token, and with a refresh token its whole grant (RFC 7009, 2.1)."""
        db.session.delete(token.row.grant if token.row.is_refresh else token.row)


class _Introspection(_FindsTokens, IntrospectionEndpoint):  # type: ignore[misc]
    CLIENT_AUTH_METHODS = discovery.WITH_SECRET

    def check_permission(self, token: Token, caller: Caller, _request: Request) -> bool:
        if token.check_client(caller):
            return True
        return not token.row.is_refresh and token.row.grant.client in caller.row.checked

    def introspect_token(self, token: Token) -> Body:
        row, grant = token.row, token.row.grant
        scope = grant.client.narrow(row.scope)
        return {
            "iss": settings().base_url,
            "client_id": grant.client.public_id,
            "aud": grant.client.public_id,
            "sub": grant.user.public_id,
            "scope": scope,
            "iat": int(row.created_at),
            "exp": int(min(row.expires_at, grants.last_moment(grant))),
            **({"username": grant.user.username} if "profile" in scope.split() else {}),
            **({} if row.is_refresh else {"token_type": "Bearer"}),
        }


class _Server(AuthorizationServer):  # type: ignore[misc]
    def query_client(self, client_id: str) -> Caller | None:
        row = apps.client_with(client_id)
        return Caller(row) if row else None

    def create_oauth2_request(self, request: Request) -> Request:
        return request

    def handle_response(self, _status: int, body: Body, _headers: object) -> Body:
        """Keep the body alone: the door gives each error its status and headers."""
        return body

    def send_signal(self, *_arguments: Any, **_values: Any) -> None:
        """Drop Authlib's signals, to which nothing listens."""


_SERVER = _Server()
# A public client got its code only with a challenge, and Authlib then demands the verifier.
_SERVER.register_grant(_Redemption, [CodeChallenge(required=False)])
_SERVER.register_grant(_Refresh)
_SERVER.register_endpoint(_Revocation)
_SERVER.register_endpoint(_Introspection)
