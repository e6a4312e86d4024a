"""Reads what a server's result says of a password: its code, its message and its policy control."""

import logging
import re
from typing import Any, NamedTuple

from pyasn1.codec.ber import decoder
from pyasn1.error import PyAsn1Error
from pyasn1.type import namedtype, tag, univ

from ..primitives import clock
from ..primitives.i18n import N_, _
from .entries import Answer, ChangeForbidden, ChangeRefused, DirectoryError, Outlook

# The control of draft-behera-ldap-password-policy.
PASSWORD_POLICY = "1.3.6.1.4.1.42.2.27.8.5.1"
SUCCESS, NO_SUCH_OBJECT, NO_RIGHTS = 0, 32, 50
# constraintViolation, noSuchObject, inappropriateAuthentication, invalidCredentials and
# unwillingToPerform: how one server or another refuses an account.
ACCOUNT_REFUSED = {19, 32, 48, 49, 53}

# strongerAuthRequired, insufficientAccessRights and unwillingToPerform
_NOT_ALLOWED = {8, NO_RIGHTS, 53}
_BY_POLICY_ERROR = {0: Answer.EXPIRED, 2: Answer.MUST_CHANGE}
_BY_DIAGNOSTIC = {"532": Answer.EXPIRED, "773": Answer.MUST_CHANGE}
_RESTRICTIONS = {
    "52f": "the account is restricted, as in Protected Users",
    "530": "it is outside the account's logon hours",
    "531": "the account may log on only at certain workstations",
    "775": "the account is locked",
}
_REASONS = {
    5: N_("It does not meet the rules for passwords."),
    6: N_("It is too short."),
    7: N_("The present one was set too recently."),
    8: N_("It has been used before."),
}
# All that Windows says of a password that breaks any of its rules.
_BREAKS_A_RULE = "0000052D"

log = logging.getLogger("nidan")

Result = dict[str, Any]


def _tagged(kind: Any, number: int) -> Any:
    return kind.subtype(implicitTag=tag.Tag(tag.tagClassContext, tag.tagFormatSimple, number))


_WARNING = univ.Choice(
    componentType=namedtype.NamedTypes(
        namedtype.NamedType("seconds", _tagged(univ.Integer(), 0)),
        namedtype.NamedType("grace_logins", _tagged(univ.Integer(), 1)),
    )
).subtype(explicitTag=tag.Tag(tag.tagClassContext, tag.tagFormatConstructed, 0))
_RESPONSE = univ.Sequence(
    componentType=namedtype.NamedTypes(
        namedtype.OptionalNamedType("warning", _WARNING),
        namedtype.OptionalNamedType("error", _tagged(univ.Enumerated(), 1)),
    )
)


class _Policy(NamedTuple):
    seconds: int | None = None
    grace_logins: int | None = None
    error: int | None = None


def control(result: Result, oid: str) -> Any:
    return (result.get("controls") or {}).get(oid, {}).get("value")


def message(result: Result) -> str:
    return " ".join((result["message"] or "").replace("\0", "").split())


def of_bind(result: Result, dn: str) -> tuple[Answer, Outlook]:
    policy = _policy(result)
    if policy.error in _BY_POLICY_ERROR:
        return _BY_POLICY_ERROR[policy.error], Outlook()
    if result["result"] == SUCCESS and policy.error is None:
        ends_at = None if policy.seconds is None else clock.now() + policy.seconds
        return Answer.RIGHT, Outlook(ends_at, policy.grace_logins)
    diagnostic = re.search(r"\bdata ([0-9a-f]+)", message(result))
    code = diagnostic[1] if diagnostic else ""
    if code in _RESTRICTIONS:  # The user is told no more than of a wrong password.
        log.warning("The directory refuses %r: %s (data %s).", dn, _RESTRICTIONS[code], code)
    return _BY_DIAGNOSTIC.get(code, Answer.WRONG), Outlook()


def of_change(result: Result) -> ChangeRefused:
    said, error = message(result), _policy(result).error
    own = _REASONS.get(5 if said.startswith(_BREAKS_A_RULE) else error or 0)
    reason = f"{_(own)} ({said})" if own and said else _(own) if own else said
    kind = ChangeForbidden if result["result"] in _NOT_ALLOWED and not own else ChangeRefused
    return kind(reason or result["description"])


def _policy(result: Result) -> _Policy:
    if not (value := control(result, PASSWORD_POLICY)):
        return _Policy()
    try:
        response, rest = decoder.decode(bytes(value), asn1Spec=_RESPONSE)
        warning, error = response["warning"], response["error"]
        found = {warning.getName(): int(warning.getComponent())} if warning.isValue else {}
        if not rest and all(0 <= number < 2**31 for number in found.values()):
            return _Policy(**found, error=int(error) if error.isValue else None)
    except (PyAsn1Error, OverflowError, TypeError):
        pass
    raise DirectoryError("The server's password policy control cannot be decoded.")
