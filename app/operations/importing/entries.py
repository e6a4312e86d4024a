"""Turns one row into a user, or says what is wrong with it. No message repeats a cell."""

import re
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlsplit

from ...accounts import fields, groups, hash_schemes
from ...primitives import spreadsheet, totp, typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ...store.models import Role
from .columns import Header, credential_in
from .tables import MANGLED, OPEN_QUOTE

_YES = {"", "true", "yes", "y", "t", "1", "on", "active", "enabled", "はい", "有効"}
_NO = {"false", "no", "n", "f", "0", "off", "inactive", "disabled", "deactivated", "いいえ", "無効"}
_ROLES = {
    **dict.fromkeys(["", "ユーザー"], Role.USER),
    **dict.fromkeys(["administrator", "管理者"], Role.ADMIN),
    **dict.fromkeys(["system admin", "system administrator", "システム管理者"], Role.SYSADMIN),
}
_OUR_PARAMETERS = {"digits": "6", "period": str(totp.STEP_SECONDS), "algorithm": "SHA1"}


@dataclass(frozen=True, slots=True)
class Entry:
    line: int
    username: str
    name: str
    email: str
    role: Role
    groups: dict[str, str]
    active: bool
    password_hash: str | None = field(repr=False)
    totp_secret: str | None = field(repr=False)

    @property
    def key(self) -> str:
        return typed.key(self.username)


def cells_of(header: Header, row: list[str]) -> dict[str, str]:
    if row is OPEN_QUOTE:
        raise Invalid(_("The row has a quote that is not closed."))
    if "".join(row[header.width :]).strip():
        raise Invalid(
            _("The row has more cells than the header. Put quotes around a value with a comma.")
        )
    for at, cell in enumerate(row):
        stray = None if at in header.places.values() else credential_in(cell)
        if stray and stray not in header.places:
            message = _(
                "Column %(number)d seems to hold a %(column)s. Name it so, or remove it.",
                number=at + 1,
                column=stray,
            )
            raise Invalid(message)
    cells = {
        column: spreadsheet.undefuse(row[at].strip())
        for column, at in header.places.items()
        if at < len(row)
    }
    for column, text in cells.items():
        if MANGLED in text:
            raise Invalid(
                _("What was typed here was lost when the file was saved. Enter it again, as text."),
                field=column,
            )
        if column != "groups" and re.search("[\r\n]", text):
            raise Invalid(
                _("The cell runs over several lines. Check for a quote that is not closed."),
                field=column,
            )
    return cells


def entry_of(line: int, cells: dict[str, str]) -> Entry:
    role = cells.get("role", "")
    return Entry(
        line=line,
        username=fields.username(cells.get("username", "")),
        name=fields.display_name(cells.get("name", "")),
        email=fields.email(cells.get("email", "")),
        role=_ROLES.get(typed.key(role)) or fields.role(role),
        groups=groups.parse([cells.get("groups", "")]),
        active=_active(cells.get("active", "")),
        password_hash=_password_hash(cells.get("password_hash", "")),
        totp_secret=_totp_secret(cells.get("totp_secret", "")),
    )


def _active(text: str) -> bool:
    word = typed.key(text)
    if word not in _YES | _NO:
        raise Invalid(_("Enter true or false."), field="active")
    return word in _YES


def _password_hash(text: str) -> str | None:
    # What Django and Atlassian's products store for a user without a password.
    if not text or re.fullmatch("![A-Za-z0-9]{40}|nopass", text):
        return None
    hash_schemes.require_usable(text)
    return text


def _totp_secret(text: str) -> str | None:
    if not text:
        return None
    secret = typed.compact(_from_uri(text) if text.lower().startswith("otpauth:") else text).rstrip(
        "="
    )
    # Base32 has no text of 1, 3 or 6 characters beyond a full block (RFC 4648, section 6).
    if not re.fullmatch("[A-Z2-7]{16,256}", secret) or len(secret) % 8 in (1, 3, 6):
        raise Invalid(
            _("Enter a Base32 secret of at least 16 characters, or an otpauth:// URI."),
            field="totp_secret",
        )
    return secret


def _from_uri(text: str) -> str:
    try:
        uri = urlsplit(text)
    except ValueError:
        return ""
    given = {name.lower(): value for name, value in parse_qsl(uri.query.replace("&amp;", "&"))}
    found = {
        "type": uri.netloc,
        **{name: given.get(name, ours) for name, ours in _OUR_PARAMETERS.items()},
    }
    for name, ours in {"type": "totp", **_OUR_PARAMETERS}.items():
        if typed.compact(found[name]) != ours.upper():
            theirs = re.sub(r"\W", "", found[name])[:10]
            message = _(
                "%(name)s=%(theirs)s is not supported, only %(name)s=%(ours)s.",
                name=name,
                theirs=theirs,
                ours=ours,
            )
            raise Invalid(message, field="totp_secret")
    return given.get("secret", "")
