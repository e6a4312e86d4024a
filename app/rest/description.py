"""What each route takes and answers. Tests hold this against the URL map and the real answers."""

from dataclasses import dataclass

from ..accounts import access_tokens
from .schemas import (
    DONE,
    ERROR,
    FLAG,
    LOCKED,
    NEW_KEY,
    NO_APP,
    SETUP,
    STRANGER,
    TEXT,
    TIME,
    WRONG,
    Answers,
    Schema,
    bad,
    fields,
    list_of,
    named,
)


@dataclass(frozen=True)
class Operation:
    route: str
    summary: str
    answers: Answers
    body: Schema | None = None
    callers: tuple[str, ...] = ("cookie", "token", "basic")


_ANYONE, _SESSION = (), ("cookie",)
_CODE = fields("conversationId", "totpCode")
_UNKNOWN = bad("an unknown conversation")
_NOT_ENROLLED = bad("not enrolled")
_METHOD = fields(type={"const": "TOTP"}, enabled=FLAG, optional={"enabledAt": TIME})
_DAYS: Schema = {
    "type": "integer",
    "minimum": 1,
    "maximum": access_tokens.LONGEST_DAYS,
    "default": access_tokens.DEFAULT_DAYS,
}

OPERATIONS = [
    Operation(
        "POST /tsv/{v}/authenticate",
        "The password step",
        {
            200: ("Logged in; sets the cookie", fields("next")),
            400: ("A malformed body", ERROR),
            401: ("Wrong name or password", fields("message", captchaRequired=FLAG)),
            412: (
                "A second step is needed",
                fields(
                    "conversationId",
                    nextLoginStep={"enum": ["TOTP_CODE_VERIFICATION", "ENROLLMENT"]},
                    optional=NO_APP,
                ),
            ),
        },
        fields(
            "username",
            "password",
            optional={"rememberMe": {"enum": [True, False, "true", "false"]}, "targetUrl": TEXT},
        ),
        _ANYONE,
    ),
    Operation(
        "POST /tsv/{v}/authenticate/totp-code",
        "Finish a login with a code; sets the cookie",
        DONE | _UNKNOWN | WRONG,
        _CODE,
        _ANYONE,
    ),
    Operation(
        "POST /tsv/{v}/authenticate/recovery-code",
        "Finish a login with the recovery key or a pass; sets the cookie",
        {
            200: (
                "Logged in, and after a key with the new one",
                fields("next", optional={"recoveryCode": TEXT}),
            ),
            **_UNKNOWN,
            **WRONG,
        },
        fields("conversationId", "recoveryCode"),
        _ANYONE,
    ),
    Operation(
        "POST /tsv/{v}/totp/start-enforced-enrollment",
        "Get the secret for an enforced set-up",
        SETUP | _UNKNOWN,
        fields("conversationId"),
        _ANYONE,
    ),
    Operation(
        "POST /tsv/{v}/totp/complete-enforced-enrollment",
        "Finish an enforced set-up; sets the cookie",
        NEW_KEY | bad("a wrong code or conversation"),
        _CODE,
        _ANYONE,
    ),
    Operation(
        "GET /tsv/{v}/status",
        "Whether the caller is enrolled",
        {
            200: (
                "The status",
                fields(
                    twoSVActive=FLAG, isTwoSVActive=FLAG, methods=list_of(_METHOD), optional=NO_APP
                ),
            ),
            **STRANGER,
        },
    ),
    Operation(
        "GET /tsv/{v}/sso-management-status",
        "Whether an identity provider owns the second step",
        {200: ("Always false", fields(isManaged=FLAG)), **STRANGER},
    ),
    Operation(
        "GET /tsv/{v}/elevate-permissions",
        "Whether the session is unlocked",
        DONE | {401: ("No valid credentials, or no unlocked session", named("Locked"))},
        None,
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/elevate-permissions/password",
        "Unlock with the password",
        DONE | STRANGER | bad("a wrong password, or enrolled"),
        {"anyOf": [fields("password"), fields("totpCode")]},
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/elevate-permissions/totp",
        "Unlock with a code",
        DONE | STRANGER | bad("a wrong code, or not enrolled"),
        fields("totpCode"),
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/elevate-permissions/recovery-code",
        "Unlock with the recovery key",
        NEW_KEY | STRANGER | bad("a wrong key, or not enrolled"),
        fields("recoveryCode"),
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/totp/start-voluntary-enrollment",
        "Start a set-up",
        SETUP | LOCKED | bad("already enrolled"),
        None,
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/totp/complete-voluntary-enrollment",
        "Finish a set-up",
        {
            200: ("Enrolled", fields("conversationId", "userName", "recoveryCode")),
            **LOCKED,
            **bad("a wrong code or conversation"),
        },
        _CODE,
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/totp/start-enrollment-update",
        "Start a change of app",
        SETUP | LOCKED | _NOT_ENROLLED,
        None,
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/totp/complete-enrollment-update",
        "Finish a change of app",
        {
            200: ("Changed", fields("conversationId", "userName")),
            **LOCKED,
            **bad("a wrong code or conversation"),
        },
        _CODE,
        _SESSION,
    ),
    Operation(
        "POST /tsv/{v}/totp/recovery-code/rotate",
        "Replace the recovery key",
        NEW_KEY | LOCKED | _NOT_ENROLLED,
        None,
        _SESSION,
    ),
    Operation(
        "DELETE /tsv/{v}/totp/unenroll",
        "Disable two-step verification",
        DONE | LOCKED | _NOT_ENROLLED,
        None,
        _SESSION,
    ),
    Operation(
        "DELETE /tsv/{v}/totp/unenroll/user/{userName}",
        "Unenroll another user, as an enrolled system admin with your own code",
        {
            **DONE,
            **bad("that user is not enrolled"),
            401: ("No session or token, or a wrong or missing code", ERROR),
            404: ("No such user", ERROR),
        },
        fields("totpCode"),
        ("cookie", "token"),
    ),
    Operation(
        "GET /basicauth/{v}/config",
        "Read the Basic-auth policy",
        {200: ("The policy", named("Policy")), **STRANGER},
    ),
    Operation(
        "PUT /basicauth/{v}/config",
        "Change the named keys of the Basic-auth policy; a session must be unlocked",
        DONE | LOCKED | bad("too long a list"),
        named("Policy"),
    ),
    Operation(
        "POST /pat/{v}/tokens",
        "Create an access token",
        {
            201: ("The token, shown this once", {"allOf": [named("Token"), fields("rawToken")]}),
            **LOCKED,
            **bad("too many tokens"),
        },
        fields("name", optional={"expirationDuration": _DAYS}),
        _SESSION,
    ),
    Operation(
        "GET /pat/{v}/tokens",
        "List the caller's tokens",
        {200: ("The tokens", list_of(named("Token"))), **STRANGER},
    ),
    Operation(
        "DELETE /pat/{v}/tokens/{id}",
        "Revoke a token",
        {**DONE, **STRANGER, 404: ("The caller has no such token", ERROR)},
    ),
    Operation(
        "GET /api/2/myself",
        "The caller",
        {
            200: ("The account", fields("name", "key", "displayName", "emailAddress", active=FLAG)),
            **STRANGER,
        },
    ),
]
