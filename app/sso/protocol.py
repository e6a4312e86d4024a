"""What every endpoint shares: its path, the reading of parameters, and the protocol's errors."""

from collections.abc import Collection, Iterable

from ..accounts import destinations
from ..primitives import typed
from ..primitives.refusals import Refusal

DISCOVERY = "/.well-known/openid-configuration"
METADATA = "/.well-known/oauth-authorization-server"
WEBFINGER = "/.well-known/webfinger"
AUTHORIZE = destinations.AUTHORIZE
TOKEN = "/oidc/token"
USERINFO = "/oidc/userinfo"
JWKS = "/oidc/jwks"
REVOKE = "/oidc/revoke"
INTROSPECT = "/oidc/introspect"
LOGOUT = destinations.LOGOUT
DEVICE = "/oidc/device"
DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code"

SCOPES = ("openid", "profile", "email", "groups", "offline_access")

# A query or a form, with its repeats.
Pairs = Iterable[tuple[str, str]]

_STATUSES = {
    "invalid_client": 401,
    "invalid_token": 401,
    "insufficient_scope": 403,
    "temporarily_unavailable": 503,
}


class ProtocolError(Refusal):
    """A refusal for an app to read. Its message is plain ASCII, and never quotes the request."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.status = _STATUSES.get(code, 400)

    @property
    def fields(self) -> dict[str, str]:
        return {"error": self.code, "error_description": self.message}


def single_values(pairs: Pairs, names: Collection[str]) -> dict[str, str]:
    """Return the parameters with these names. An empty one counts as absent (RFC 6749, 3.1)."""
    found: dict[str, str] = {}
    for name, value in pairs:
        if name in names and value:
            if name in found:
                raise ProtocolError("invalid_request", f"The parameter {name} is repeated.")
            if not typed.is_storable(value):
                raise ProtocolError("invalid_request", f"The parameter {name} is not text.")
            found[name] = value
    return found


def known_scopes(scope: str) -> str:
    """Drop the scopes that mean nothing here, as OpenID Connect asks."""
    asked = scope.split()
    return " ".join(name for name in SCOPES if name in asked)


def scope_of(given: dict[str, str]) -> str:
    """Return the known scopes of a request, which need not include `openid`."""
    if not given.get("scope", "").strip():
        raise ProtocolError("invalid_scope", "Name a scope, such as openid.")
    return known_scopes(given["scope"])
