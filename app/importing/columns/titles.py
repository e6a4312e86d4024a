"""The columns that an import knows, and what a title alone says about one."""

import re
from functools import lru_cache
from itertools import chain

from ...primitives import typed
from ...primitives.i18n import N_

# A column may also be left out, or be a status whose values the admin has named.
IGNORE, NAMED = "ignore", "named"
# What a column can be read as, with its name in the preview's menus.
COLUMNS = {
    "username": N_("User name"),
    "email": N_("E-mail address"),
    "email_verified": N_("Address was verified"),
    "name": N_("Display name"),
    "first_name": N_("First name"),
    "last_name": N_("Last name"),
    "role": N_("Role"),
    "groups": N_("Groups"),
    "active": N_("Status: true is active"),
    "disabled": N_("Status: true is deactivated"),
    "account_control": N_("Status: userAccountControl"),
    "ends": N_("Last day"),
    "password_hash": N_("Password hash"),
    "totp_secret": N_("Secret: Base32 or URI"),
    "totp_hex": N_("Secret: hex"),
    "totp_raw": N_("Secret: raw text"),
    "two_step": N_("Two-step is on"),
    "confirmed": N_("Token: confirmed"),
    "token_type": N_("Token: type"),
    "algorithm": N_("Token: algorithm"),
    "digits": N_("Token: digits"),
    "period": N_("Token: period"),
    "counter": N_("Token: counter"),
    "t0": N_("Token: start time"),
    "drift": N_("Token: drift"),
}
SECRETS = ("totp_secret", "totp_hex", "totp_raw")
STATUSES = ("active", "disabled", "account_control")
PARAMETERS = ("confirmed", "token_type", "algorithm", "digits", "period", "counter", "t0", "drift")

_OTP = "(?:t?otp|token|mfa|2fa)?"
# Patterns for each column, the surest first. A title that fits the first is taken at its word;
# the others count only if the values agree.
_SPELLINGS = {
    "username": (
        "user(name)?|login(name|id)?|account(name)?|ユーザー?名|ログイン名|アカウント名",
        "samaccountname|userlogin|logonname",
        "userprincipalname|upn",
        "uid|userid|ユーザー?id|ログインid",
    ),
    "email": (
        "e?mail(address)?|e?メール(アドレス)?|電子メール",
        "(primary|user)?e?mail(address)?",
    ),
    "email_verified": ("(is)?(e?mail(address)?(is)?(verified|confirmed)|verifiede?mail)",),
    "name": (
        "displayname|fullname|氏名|表示名|フルネーム",
        "name|名前",
        "(real|employee)name|cn|(社員|従業員|職員)氏?名",
    ),
    "first_name": ("(first|given)name|(氏名|名前)?名",),
    "last_name": ("(last|family|sur)name|(氏名|名前)?姓", "sn"),
    "role": ("role|ロール|役割|権限",),
    "groups": ("groups?|groupnames|グループ名?", "groupname"),
    "active": (
        "(is)?active|enabled|有効|アクティブ",
        "(is|user|account|login)*(active|enabled)",
        "(user|account)?(status|state)|ステータス|状態",
    ),
    "disabled": ("blockcredential",),  # Microsoft 365's
    "account_control": ("useraccountcontrol|accountcontrol",),
    "ends": ("ends|最終日",),
    "password_hash": (
        "(password)?hash|credential|パスワードハッシュ",
        "(user|encrypted|hashed)?pass(wd|word)?(digest)?|パスワード",
    ),
    "totp_secret": (
        "(t?otp)?secret|totp|otpauth|(totp)?シークレット",
        "(t?otp|secret|t?otpsecret)key",
        "key",
    ),
    "totp_hex": ("totphex",),
    "totp_raw": ("totpraw",),
    "confirmed": ("(is)?confirmed",),
    "token_type": ("(t?otp|token|mfa|2fa)(sub)?type", "(sub)?type"),
    "algorithm": (f"{_OTP}algo(rithm)?",),
    "digits": (f"{_OTP}digits",),
    "period": (f"{_OTP}(time)?(period|step|interval)",),
    "counter": (f"(?:hotp)?{_OTP}counter",),
    "t0": ("t0",),
    "drift": ("drift",),
}
_ANY_SPELLING = re.compile("|".join(["id", *chain.from_iterable(_SPELLINGS.values())]))
_PUNCTUATION = re.compile(r"[\W_]")

# These are searched for in `words`.
FACTOR = re.compile(
    r"\b[th]?otp|totp|2 ?fa|\btfa\b|mfa|2 ?sv|(two|2|multi|second) ?(factor|step)|authenticator"
    r"|[2二]段階|[2二多]要素"
)
# Second steps that no import can bring along.
OTHER_FACTOR = re.compile(r"web ?authn|\bu2f|\bfido|yubi|\bduo\b|security key")
SECRET = re.compile(
    rf"{FACTOR.pattern}|{OTHER_FACTOR.pattern}|secret(?!ar)|seed|シークレット|認証キー|秘密鍵"
)
TIME_BASED = re.compile(r"^is totp$|time.?based")
NOT_TIME_BASED = re.compile(
    r"\b(is)?[hm]otp|^(is )?steam$|ocra\b|^(counter|event)$|(counter|event).?based"
)
PASSWORD = re.compile(r"pass(?!port|enger)|pwd|hash|credential|パスワード")
# No value under such a title is ever shown.
CONFIDENTIAL = re.compile(
    rf"{SECRET.pattern}|{PASSWORD.pattern}|(?<![a-z])p(w|in)(?![a-z])|initial\b|初期|key|token|kennwort|contrase|senha|暗証"
)


def shown(cell: str) -> str:
    """Return the title as messages and menus show it."""
    return "".join(filter(str.isprintable, typed.line(cell[:200])))[:80]


def key(title: str) -> str:
    return typed.key(shown(title))


def words(title: str) -> str:
    """Return the title in lower-case words: "accountEnabled [READ ONLY]" is "account enabled"."""
    bare = re.sub(r"(?<=.)\[.*?\]", "", shown(title))
    return " ".join(re.findall(r"[^\W_]+", typed.key(re.sub("(?<=[a-z])(?=[A-Z])", " ", bare))))


def meaning(title: str) -> tuple[str, int] | None:
    """Return the column that the title may stand for, and its rank, which is 0 for the surest."""
    return _meaning(title[:100])


@lru_cache(maxsize=2000)
def _meaning(title: str) -> tuple[str, int] | None:
    whole, bare = _PUNCTUATION.sub("", typed.key(title)), words(title).replace(" ", "")
    for column, patterns in _SPELLINGS.items():
        for rank, pattern in enumerate(patterns):
            if re.fullmatch(pattern, whole):
                return column, rank
            if re.fullmatch(pattern, bare):
                return column, max(rank, 1)
    return None


def is_title(cell: str) -> bool:
    """Tell quickly whether a cell is spelt like some column's title."""
    return _ANY_SPELLING.fullmatch(_PUNCTUATION.sub("", cell[:40].lower())) is not None
