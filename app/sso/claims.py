"""What an app is told about a user, and about how they logged in."""

import base64
import hashlib

from ..primitives import clock
from ..store.models import Grant, OidcClient, User, Way

ID_TOKEN_LASTS = clock.HOUR

NAMES = (
    *("iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "at_hash", "acr", "amr", "sid"),
    *(
        "preferred_username",
        "name",
        "given_name",
        "family_name",
        "locale",
        "email",
        "email_verified",
        "groups",
    ),
)
# No app's own claim may have one of these: from OpenID Connect, JWT and their logout and tokens.
RESERVED = {
    *(
        *NAMES,
        "nbf",
        "jti",
        "azp",
        "c_hash",
        "s_hash",
        "sub_jwk",
        "cnf",
        "act",
        "may_act",
        "events",
    ),
    *(
        "middle_name",
        "nickname",
        "profile",
        "picture",
        "website",
        "gender",
        "birthdate",
        "zoneinfo",
    ),
    *("phone_number", "phone_number_verified", "address", "updated_at", "scope", "client_id"),
    *("_claim_names", "_claim_sources", "verified_claims", "authorization_details", "sub_id"),
    *("active", "username", "token_type"),
}
# The `acr` claim, by whether the login counts as two-step.
ACR = {False: "urn:nidan:acr:password", True: "urn:nidan:acr:two-step"}
# The `amr` claim of each way in. `of_id_token` adds "mfa" where the way counts as two-step.
METHODS = {
    Way.CODE: ["pwd", "otp"],
    Way.RECOVERY_KEY: ["pwd", "otp"],
    Way.PASS: ["pwd", "otp"],
    Way.PASSKEY: ["pwd", "pop"],
    Way.PASSKEY_ALONE: ["pop"],
    Way.TRUSTED_BROWSER: ["pwd"],
    Way.VOLUNTARY_SETUP: ["pwd", "otp"],
    Way.ENFORCED_SETUP: ["pwd", "otp"],
    Way.SKIPPED_SETUP: ["pwd"],
    Way.PASSWORD: ["pwd"],
    Way.LEGACY: ["pwd"],
}


def about(user: User, scope: str, client: OidcClient | None = None) -> dict[str, object]:
    """Return the claims of these scopes, the same for the ID token and for userinfo."""
    scopes = scope.split()
    claims: dict[str, object] = {"sub": user.public_id}
    if "profile" in scopes:
        claims |= {"preferred_username": user.username, "name": user.display_name}
        parts = {"given_name": user.given_name, "family_name": user.family_name}
        claims |= {name: part for name, part in parts.items() if part}
        if locale := user.language or user.browser_language:
            claims["locale"] = locale
    # Many apps link accounts by the address and never read `email_verified`.
    if "email" in scopes and user.email and user.email_verified:
        claims |= {"email": user.email, "email_verified": True}
    sent, own = (client.sent_groups, client.claims) if client and client.is_tailored else ((), ())
    if "groups" in scopes:
        claims["groups"] = [group.name for group in user.groups if group in sent or not sent]
    values: dict[str, dict[str, None]] = {}
    for claim in own:
        if any(group.key == claim.group_key for group in user.groups):
            values.setdefault(claim.name, {})[claim.value] = None
    return {name: list(found) for name, found in values.items()} | claims


def of_id_token(grant: Grant, scope: str, access_token: str, nonce: str) -> dict[str, object]:
    way = Way(grant.way)
    half_digest = hashlib.sha256(access_token.encode()).digest()[:16]
    methods = METHODS[way] + ["pop"] * grant.by_passkey + ["mfa"] * way.two_step
    if not grant.redirect_uri:  # A device's code can be phished, whatever its approver used.
        methods = [method for method in methods if method != "pop"]
    claims = about(grant.user, scope, grant.client) | {
        "aud": grant.client.public_id,
        "exp": int(clock.now()) + ID_TOKEN_LASTS,
        "auth_time": int(grant.proved_at),
        "acr": ACR[way.two_step],
        "amr": list(dict.fromkeys(methods)),
        "sid": grant.sid,
        "at_hash": base64.urlsafe_b64encode(half_digest).decode().rstrip("="),
    }
    return claims | ({"nonce": nonce} if nonce else {})
