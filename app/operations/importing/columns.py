"""Recognises a header, however it is spelt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...accounts import hash_schemes
from ...primitives import typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid

_SPELLINGS = {
    "username": "username user login loginname loginid account accountname "
    "ユーザー名 ユーザ名 ログイン名 アカウント名",
    "email": "email emailaddress mail mailaddress "
    "メール メールアドレス eメール eメールアドレス 電子メール",
    "name": "name displayname fullname 名前 氏名 表示名 フルネーム",
    "role": "role ロール 役割 権限",
    "groups": "groups group groupnames グループ グループ名",
    "active": "active isactive enabled 有効 アクティブ",
    "password_hash": "passwordhash hash credential パスワードハッシュ",
    "totp_secret": "totpsecret totp otpsecret secret otpauth totpシークレット シークレット",
}
_BY_SPELLING = {word: column for column, words in _SPELLINGS.items() for word in words.split()}
# Passing over such a column would quietly bring users in without their password or second step, or
# let in those who had been shut out.
_LOOKALIKES = {
    "password_hash": "pass|hash|パスワード",
    "totp_secret": "otp|secret|seed|authenticator|2fa|mfa|two.?(factor|step)|シークレット|認証キー",
    "active": "status|disabled|locked|inactive|deactivated|suspended|ステータス|状態|無効",
}
_SECRET = re.compile(r"(?i:otpauth:.*)|(?=.*[2-7])(?:[A-Z2-7]{16,256}|[a-z2-7]{16,256})=*")


@dataclass(frozen=True)
class Header:
    # The position of each column that is imported.
    places: dict[str, int]
    width: int
    ignored: list[str]


def score(cells: Sequence[str]) -> int:
    """How much a row looks like the header."""
    return 0 if any(map(credential_in, cells)) else len(set(map(_column, cells)) - {None})


def is_header(cells: Sequence[str]) -> bool:
    return score(cells) > 0 and "username" in map(_column, cells)


def credential_in(cell: str) -> str | None:
    """The column that this value belongs in, if it looks like a secret or a hash."""
    text = cell.strip()
    if not 16 <= len(text) <= 2000:
        return None
    if _SECRET.fullmatch(text):
        return "totp_secret"
    return "password_hash" if hash_schemes.scheme_of(text) else None


def header_of(cells: Sequence[str]) -> Header:
    places: dict[str, int] = {}
    ignored = []
    for place, cell in enumerate(cells):
        column = _column(cell)
        if column in places:
            raise Invalid(
                _("The header has the column %(column)s twice.", column=column), field="file"
            )
        if column:
            places[column] = place
        elif title := "".join(filter(str.isprintable, typed.line(cell)))[:40]:
            ignored.append(title)
    for column, lookalike in _LOOKALIKES.items():
        for title in ignored:
            if column not in places and re.search(lookalike, typed.key(title)):
                raise Invalid(_not_known(title, column), field="file")
    width = max(place + 1 for place, cell in enumerate(cells) if cell.strip())
    return Header(places, width, ignored)


def _not_known(title: str, column: str) -> str:
    if column == "active":  # Its values may well mean the opposite.
        return _(
            "The column “%(title)s” is not known. Remove it, or add a column active that is "
            "false for those who may not log in.",
            title=title,
        )
    return _(
        "The column “%(title)s” is not known. Name it %(column)s, or remove it.",
        title=title,
        column=column,
    )


def _column(cell: str) -> str | None:
    return _BY_SPELLING.get(re.sub(r"[\W_]", "", typed.key(cell[:100])))
