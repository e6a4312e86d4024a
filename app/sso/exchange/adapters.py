"""Our rows and requests, with the methods that Authlib calls on them."""

import hmac
from dataclasses import dataclass

from authlib.oauth2.rfc6749 import InvalidClientError, OAuth2Request
from authlib.oauth2.rfc6749.requests import BasicOAuth2Payload
from authlib.oauth2.rfc6749.util import extract_basic_authorization

from ...primitives import tokens
from ...settings import settings
from ...store.models import Grant, GrantToken, OidcClient
from .. import grants


class Request(OAuth2Request):  # type: ignore[misc]
    def __init__(self, form: dict[str, str], authorization: str) -> None:
        # Authlib reads nothing from the URI but whether it is HTTPS, which is the proxy's affair.
        uri = f"https://{settings().base_url.partition('://')[2]}"
        super().__init__("POST", uri, headers={"Authorization": authorization})
        self.payload = BasicOAuth2Payload(form)
        try:
            extract_basic_authorization(self.headers)
        except ValueError:
            raise InvalidClientError("The Authorization header cannot be read.") from None

    @property
    def form(self) -> dict[str, str]:
        return dict(self.payload.data)


@dataclass(frozen=True)
class Caller:
    row: OidcClient

    def check_client_secret(self, secret: str) -> bool:
        is_right = hmac.compare_digest(tokens.digest(secret), self.row.secret_hash or "")
        if not (is_right or self.row.is_public):  # Authlib would name the method as the cause.
            raise InvalidClientError("The client secret is wrong.")
        return is_right

    def check_endpoint_auth_method(self, method: str, _endpoint: str) -> bool:
        return (method == "none") == self.row.is_public

    def check_grant_type(self, _grant_type: str) -> bool:
        return True


@dataclass(frozen=True)
class Code:
    grant: Grant
    code_challenge_method = "S256"

    @property
    def code_challenge(self) -> str:
        return self.grant.code_challenge

    def get_redirect_uri(self) -> str:
        return self.grant.redirect_uri


@dataclass(frozen=True)
class Token:
    row: GrantToken

    def check_client(self, caller: Caller) -> bool:
        return self.row.grant.client_id == caller.row.id

    def get_scope(self) -> str:
        return self.row.scope

    def is_expired(self) -> bool:
        """Return False, because `grant_tokens.find` returns no expired token."""
        return False

    def is_revoked(self) -> bool:
        grant = self.row.grant
        return not grants.stands(grant) or (self.row.is_refresh and not grant.is_offline)
