"""Turns one row into a user, or says what is wrong with it. No message repeats a secret."""

import re
import sys
from dataclasses import dataclass, field
from functools import lru_cache

from ...accounts import fields, groups, hash_kinds, hash_schemes
from ...admin import activation
from ...primitives import identity, spreadsheet, totp, typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ...store.models import Role
from ..columns import values, verification
from ..columns.header import Header
from ..reading.rows import MANGLED, OPEN_QUOTE, Unreadable
from . import end_dates, flag_cells, token_cells
from .flag_cells import is_yes

_ROLES = {
    **dict.fromkeys(["", "ユーザー"], Role.USER),
    **dict.fromkeys(["administrator", "管理者"], Role.ADMIN),
    **dict.fromkeys(["system admin", "system administrator", "システム管理者"], Role.SYSADMIN),
    **dict.fromkeys(["help desk", "ヘルプデスク"], Role.HELPDESK),
    "監査担当者": Role.AUDITOR,
}
# The columns that appear on pages, and so must hold no secret.
_SHOWN = frozenset(["name", "first_name", "last_name", "groups"])
_EAST_ASIAN = re.compile(r"[\u3005\u3040-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff]+")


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
    parameters: totp.Parameters = totp.STANDARD
    # Empty in an import of one file.
    file: str = ""
    # The row names the role, which is not just the default.
    has_role: bool = False
    # The row says that the user has a second step, whether or not it has the secret.
    two_step: bool = False
    # The row has a secret whose set-up was never finished, and which is left out.
    unconfirmed: bool = False
    # The address arrives unverified.
    unverified: bool = False
    # The last day, or one of the marks of `end_dates`.
    ends: str | None = None
    given_name: str = ""
    family_name: str = ""
    # The name is made of its parts, and one of those is missing.
    has_half_name: bool = False

    @property
    def last_day(self) -> str | None:
        return None if self.ends in (end_dates.UNCLEAR, end_dates.NONE) else self.ends

    @property
    def key(self) -> str:
        return identity.name_key(self.username)


def cells_of(header: Header, row: list[str]) -> dict[str, str]:
    """Return the row's cells by column, or refuse a row that is damaged."""
    if row is OPEN_QUOTE:
        raise Invalid(_("The row has a quote that is not closed."))
    if isinstance(row, Unreadable):
        raise Invalid(row.message, field=row.field)
    if "".join(row[header.width :]).strip():
        raise Invalid(
            _("The row has more cells than the header. Put quotes around a value with a comma.")
        )
    cells = {
        column: spreadsheet.undefuse(row[at].strip())
        for column, at in header.places.items()
        if at < len(row)
    }
    flag_cells.add_further(header, row, cells)
    # Beside a whole name its parts are optional, so one that cannot be used is left out.
    for part in ("first_name", "last_name") if cells.get("name") else ():
        if part in cells and not _is_plain_name(cells[part]):
            del cells[part]
    for column, text in cells.items():
        if MANGLED in text and column not in ("disabled", "ends"):
            raise Invalid(
                _("What was typed here was lost when the file was saved. Enter it again, as text."),
                field=column,
            )
        if column != "groups" and ("\n" in text or "\r" in text):
            raise Invalid(
                _("The cell has a line break between its quotes. Put it on one line."),
                field=column,
            )
        if column in _SHOWN and len(text) >= 16 and values.is_surely_credential(text):
            raise Invalid(
                _("This seems to be a secret or a hash, in the wrong column."), field=column
            )
    return cells


def _is_plain_name(text: str) -> bool:
    is_secret = len(text) >= 16 and values.is_surely_credential(text)
    return (
        len(text) <= fields.LONGEST_NAME
        and MANGLED not in text
        and typed.is_printable(text)
        and not is_secret
    )


def entry_of(
    line: int, cells: dict[str, str], file: str = "", *, any_length: bool = False
) -> Entry:
    """Return the row's user. With `any_length`, the caller judges an Argon2 digest's length."""
    role, has_secret = cells.get("role", ""), token_cells.has_secret(cells)
    in_use = is_yes(cells.get("two_step"), "two_step") and (
        not has_secret or is_yes(cells.get("confirmed"), "confirmed")
    )
    username = fields.username(cells.get("username", ""))
    secret, parameters = (
        token_cells.token_of(cells) if has_secret and in_use else (None, totp.STANDARD)
    )
    ends = None
    if "ends" in cells or "expires" in cells:
        ends = end_dates.earlier(end_dates.of_cell(cells.get("ends", "")), cells.get("expires"))
    return Entry(
        line=line,
        username=username,
        name=fields.display_name(cells.get("name") or _full_name(cells)),
        email=fields.email(cells.get("email", "")),
        role=_ROLES.get(typed.key(role)) or fields.role(role),
        groups=_groups(cells.get("groups", "")),
        active=flag_cells.is_active(cells) and not activation.has_passed(ends),
        ends=ends,
        has_half_name=not (
            cells.get("name") or (cells.get("first_name") and cells.get("last_name"))
        ),
        given_name=_name_part(cells, "first_name"),
        family_name=_name_part(cells, "last_name"),
        password_hash=_password_hash(cells.get("password_hash", ""), any_length),
        totp_secret=secret,
        parameters=parameters,
        file=file,
        has_role=bool(role),
        two_step=in_use and bool(cells.get("two_step")),
        unconfirmed=has_secret and not in_use,
        unverified="email_verified" in cells and not verification.vouches(cells["email_verified"]),
    )


def _name_part(cells: dict[str, str], column: str) -> str:
    text = cells.get(column)
    return fields.short_text(text, column, fields.LONGEST_NAME) if text else ""


def _full_name(cells: dict[str, str]) -> str:
    first, last = cells.get("first_name", ""), cells.get("last_name", "")
    return f"{last} {first}" if _EAST_ASIAN.fullmatch(first + last) else f"{first} {last}"


def _groups(text: str) -> dict[str, str]:
    """Return the groups in a cell. Users who have the same ones share the result."""
    return _parsed_groups(text) if len(text) < 1000 else _parsed_groups.__wrapped__(text)


@lru_cache(maxsize=1000)
def _parsed_groups(text: str) -> dict[str, str]:
    return {sys.intern(key): sys.intern(name) for key, name in groups.split([text]).items()}


def _password_hash(text: str, any_length: bool) -> str | None:
    if values.NO_PASSWORD.fullmatch(text):
        return None
    hash_schemes.require_usable(text, any_length=any_length)
    return hash_kinds.unwrapped(text)
