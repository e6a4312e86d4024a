"""The document from which an app learns everything but its own id and secret."""

from ..settings import settings
from . import claims, devices, protocol, signing

WITH_SECRET = ["client_secret_basic", "client_secret_post"]
ANY_CLIENT = [*WITH_SECRET, "none"]
GRANT_TYPES = ["authorization_code", "refresh_token"]
_ISSUER = "http://openid.net/specs/connect/1.0/issuer"


def document() -> dict[str, object]:
    issuer, on_devices = settings().base_url, devices.is_offered()
    return {
        "issuer": issuer,
        "authorization_endpoint": issuer + protocol.AUTHORIZE,
        "token_endpoint": issuer + protocol.TOKEN,
        "userinfo_endpoint": issuer + protocol.USERINFO,
        "jwks_uri": issuer + protocol.JWKS,
        "revocation_endpoint": issuer + protocol.REVOKE,
        "introspection_endpoint": issuer + protocol.INTROSPECT,
        "end_session_endpoint": issuer + protocol.LOGOUT,
        **({"device_authorization_endpoint": issuer + protocol.DEVICE} if on_devices else {}),
        "scopes_supported": protocol.SCOPES,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query", "form_post"],
        "grant_types_supported": GRANT_TYPES + [protocol.DEVICE_GRANT] * on_devices,
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": [signing.ALGORITHM],
        "token_endpoint_auth_methods_supported": ANY_CLIENT,
        "revocation_endpoint_auth_methods_supported": ANY_CLIENT,
        "introspection_endpoint_auth_methods_supported": WITH_SECRET,
        "code_challenge_methods_supported": ["S256"],
        "prompt_values_supported": ["none", "login", "consent", "select_account"],
        "acr_values_supported": list(claims.ACR.values()),
        "claims_supported": claims.NAMES,
        "claims_parameter_supported": False,
        "request_parameter_supported": False,
        "request_uri_parameter_supported": False,
        "authorization_response_iss_parameter_supported": True,
        "backchannel_logout_supported": True,
        "backchannel_logout_session_supported": True,
    }


def webfinger(resource: str, relations: list[str]) -> dict[str, object]:
    """Name the issuer, the same for every resource, so that it tells no one who has an account."""
    link = {"rel": _ISSUER, "href": settings().base_url}
    return {"subject": resource, "links": [link] * (not relations or _ISSUER in relations)}
