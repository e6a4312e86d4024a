"""Reads Keycloak's JSON: an exported realm, one of its files of users, or a bare list of users."""

import base64
import json
import re
from collections.abc import Iterator
from typing import Any

from ...accounts import hash_kinds
from ...primitives import typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits
from ..columns import status_titles, titles, values
from ..findings import listed
from . import rows
from .json_walk import Walk
from .rows import Rows, Sheet, Unreadable

_TITLES = (
    "username email first_name last_name email_verified active groups password_hash two_step "
    "totp_secret token_type algorithm digits period"
)
_TOKENS = ("otp", "totp", "hotp")
# Any other kind, such as webauthn or an extension's, is taken for a second step.
_NO_SECOND_STEP = {
    "password",
    "password-history",
    "webauthn-passwordless",
    "kerberos",
    "recovery-authn-codes",
}
_ARGON2_DEFAULTS = {"type": "id", "version": "1.3", "memory": "7168", "parallelism": "1"}
_MOST_PARTS = 10_000
# Keycloak's own keys that speak of a password, a secret or a status, or that may hold any text.
_OWN_KEYS = frozenset(
    [
        "enabled",
        "totp",
        "credentials",
        "disableableCredentialTypes",
        "verifiableCredentials",
        "issuedVerifiableCredentials",
        "id",
        "username",
        "email",
        "federationLink",
    ]
)


def is_json(top: str) -> bool:
    return re.match(r'(\s*(//|/\*).*\n)*+\s*(\{\s*["}]|\[\s*[\[{\]])', top) is not None


def read(text: str) -> Sheet:
    notes: list[str] = []
    realms: dict[str, bool] = {}
    found, estimate = _rows(text, notes, realms), text.count('"username"')
    return Sheet(_TITLES.split(), found, estimate, notes, settled=True, realms=realms)


def several_realms() -> Invalid:
    return limits.refusal(_("These are the users of several realms. Export one, with --realm."))


def _rows(text: str, notes: list[str], realms: dict[str, bool]) -> Rows:
    several, linked, any_user = [], [], False
    for line, user in _users(text, notes, realms):
        if not isinstance(user, dict) or not (any_user or _is_keycloaks(user)):
            raise _not_keycloak()
        any_user = True
        if user.get("serviceAccountClientId"):
            rows.note_once(notes, _("Keycloak's service accounts are left out."))
            continue
        try:
            if _is_directorys(user):
                linked.append(_text(user["username"])[:150])
                continue
            row = _row(user, notes)
            if len(_credentials(user, *_TOKENS)) > 1:
                several.append(row[0][:150])
        except Invalid as refusal:
            row = Unreadable(refusal)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            row = Unreadable(Invalid(_("This user is not written as Keycloak exports one.")))
        yield line, row
    if names := listed(several):
        notes.append(
            _("Of several authenticator apps, only the first comes along: %(names)s", names=names)
        )
    if names := listed(linked):
        note = _(
            "These users come from a directory, and are left out with their authenticator apps. "
            "Connect that directory, and they log in through it: %(names)s",
            names=names,
        )
        notes.append(note)


def _is_directorys(user: dict[str, Any]) -> bool:
    """Tell whether a directory checks this user's password. A local account would block them."""
    passwords = _credentials(user, "password") if user.get("federationLink") else None
    return passwords is not None and not any(
        each.keys() & {"secretData", "hashedSaltedValue", "value"} for each in passwords
    )


def _refuse_foreign_keys(user: dict[str, Any]) -> None:
    for key, value in user.items():
        if key in _OWN_KEYS or value in (None, "", [], {}):
            continue
        is_credential = isinstance(value, str) and values.is_surely_credential(value)
        if is_credential or status_titles.is_sensitive(key[:100]):
            raise Invalid(_("Keycloak has no key “%(key)s”. Remove it.", key=titles.shown(key)))


def _is_keycloaks(user: dict[str, Any]) -> bool:
    """Tell Keycloak's users from other JSON, whose passwords and secrets would be passed over."""
    marks = {"enabled", "credentials", "serviceAccountClientId", "createdTimestamp", "realmRoles"}
    foreign = any(re.search("password|secret|hash", key, re.IGNORECASE) for key in user)
    return "username" in user and not foreign and bool(marks & user.keys())


def _users(text: str, notes: list[str], realms: dict[str, bool]) -> Iterator[tuple[int, Any]]:
    walk, parts, lists, is_realm = Walk(text), 0, 0, False
    if walk.next == "[" and not re.match(r'\s*\[\s*\{[^{\[]*?"(realm|users)"\s*:', text[:10_000]):
        yield from _listed(walk)
    else:
        for _realm in walk.items() if walk.next == "[" else [None]:
            name, has_users = "", False
            for key in walk.keys():  # noqa: SIM118
                is_realm |= key in ("realm", "users")
                if (parts := parts + 1) > _MOST_PARTS:
                    raise _not_keycloak()
                if key == "users" and walk.next == "[":
                    if (lists := lists + 1) > 1:
                        raise several_realms()
                    for found in _listed(walk):
                        has_users = True
                        yield found
                elif key == "realm":
                    name = str(walk.value())[:255]
                elif walk.value() and key == "federatedUsers":
                    rows.note_once(notes, _("Keycloak's federated users are left out."))
            if not is_realm or (parts := parts + 1) > _MOST_PARTS:
                raise _not_keycloak()
            realms[name] = has_users or realms.get(name, False)
    if walk.next:
        raise walk.broken()


def _listed(walk: Walk) -> Iterator[tuple[int, Any]]:
    for count, _item in enumerate(walk.items()):
        if count > limits.MOST_ROWS:
            raise limits.too_many_rows()
        yield walk.line, walk.value(limits.LONGEST_ROW)


def _not_keycloak() -> Invalid:
    return limits.refusal(_("This is JSON, but not a Keycloak export. Export the users as CSV."))


def _row(user: dict[str, Any], notes: list[str]) -> list[str]:
    _refuse_foreign_keys(user)
    passwords, tokens = _credentials(user, "password"), _credentials(user, *_TOKENS)
    kinds = set(map(_kind, _list(user, "credentials")))
    is_settled = "VERIFY_EMAIL" not in _list(user, "requiredActions")
    has_second_step = user.get("totp") or kinds - _NO_SECOND_STEP
    return [
        *(_text(user.get(key)) for key in ("username", "email", "firstName", "lastName")),
        _text(user.get("emailVerified", True) if is_settled else False),
        _text(user.get("enabled") or False),  # As Keycloak reads it when it is missing.
        rows.group_cell((path.removeprefix("/") for path in _list(user, "groups")), notes),
        _hash(_details(passwords[0])) if passwords else "",
        "true" if has_second_step else "",
        *(_token(_details(tokens[0])) if tokens else ()),
    ]


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        raise TypeError
    return "" if value is None else str(value)


def _list(user: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(found := user.get(key) or [], list):
        raise TypeError
    return found


def _kind(credential: dict[str, Any]) -> str:
    return typed.key(credential.get("type", "password"))


def _credentials(user: dict[str, Any], *kinds: str) -> list[dict[str, Any]]:
    """Return the user's credentials of these kinds, in the order that Keycloak prefers."""
    found = [each for each in _list(user, "credentials") if _kind(each) in kinds]
    return sorted(found, key=lambda each: each.get("priority") or 0)


def _details(credential: dict[str, Any]) -> dict[str, Any]:
    """Return a credential's two JSON strings as one mapping. Old releases wrote it flat."""
    if "secretData" in credential:
        return {**json.loads(credential["secretData"]), **json.loads(credential["credentialData"])}
    if "hashedSaltedValue" in credential:
        return credential | {
            "value": credential["hashedSaltedValue"],
            "subType": credential["type"],
        }
    raise Invalid(_("This credential is in plain text, or missing. Export with kc.sh export."))


def _hash(details: dict[str, Any]) -> str:
    """Return a password credential as one hash string, in the form that Nidan stores."""
    algorithm, value = details["algorithm"], _text(details["value"])
    if hash_kinds.kind_of(value):  # Extensions, such as for bcrypt, store a whole hash.
        return value
    if not re.fullmatch("argon2|pbkdf2(-sha256|-sha512)?", algorithm):
        raise hash_kinds.lacking(re.sub(r"[^\w-]", "", algorithm)[:30])
    iterations = int(details["hashIterations"])
    salt, key = (base64.b64decode(text, validate=True) for text in (details["salt"], value))
    tail = "$".join(base64.b64encode(part).decode().rstrip("=") for part in (salt, key))
    if algorithm != "argon2":
        return f"${algorithm}${iterations}${tail}"
    given = details.get("additionalParameters") or {}
    kind, version, memory, lanes = (
        given.get(name, [default])[0] for name, default in _ARGON2_DEFAULTS.items()
    )
    if int(given.get("hashLength", [len(key)])[0]) != len(key):
        raise ValueError
    number = {"1.0": 16, "1.3": 19}[version]
    return f"$argon2{kind}$v={number}$m={memory},t={iterations},p={lanes}${tail}"


def _token(details: dict[str, Any]) -> list[str]:
    secret, encoding = details["value"], details.get("secretEncoding")
    if not secret or (encoding and encoding.upper() != "BASE32"):
        raise ValueError
    secret = secret.upper() if encoding else base64.b32encode(secret.encode()).decode()
    return [
        secret,
        *(_text(details.get(key)) for key in ("subType", "algorithm", "digits", "period")),
    ]
