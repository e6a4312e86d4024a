"""What a cell's value alone says about it."""

import re

from ...accounts import hash_kinds
from ...primitives import clock, typed
from ..reading.rows import MANGLED

# These are compared with a value's `typed.key`. MySQL prints its BIT type as bytes.
TRUE = frozenset(["true", "yes", "y", "t", "1", "1.0", "on", "はい", "\x01", "0x01"])
FALSE = frozenset(["false", "no", "n", "f", "0", "0.0", "off", "いいえ", "\x00", "0x00"])
LET_IN = frozenset(["active", "enabled", "activated", "有効", "アクティブ"])
SHUT_OUT = frozenset(
    "inactive disabled deactivated suspended blocked locked banned archived deleted "  # noqa: SIM905
    "deprovisioned left terminated resigned retired 無効 停止 停止中 退職 退職済み".split()
)
YES, NO = TRUE | LET_IN, FALSE | SHUT_OUT
# What stands for a whole kind of values, in a question about a status and in its answer.
BLANK, PAST, FUTURE = "(blank)", "(past date)", "(future date)"

DATE = re.compile(
    rf"{MANGLED}[\d-]*|\d{{1,4}}[-/.年 ](\d\d?|[A-Za-z]{{3,9}})[-/.月 ]\d{{1,4}}.{{0,30}}"
)
# Other ways to write a date: with a year among words, by a Japanese era, or as one number.
_LOOSE_DATE = re.compile(
    r".{1,20}[ /.-](19|20)\d\d( .{0,20})?|(19|20)\d\d[-/年]\d\d?月?"
    r"|\D{1,2}\d\d?[年./]\d\d?[月./]\d+日?"
    r"|(19|20|99)\d\d[01]\d[0-3]\d(\d{6}\S*)?|1\d{9}(\d{3}|\d{8})?"
)
ADDRESS = re.compile(r"[^@\s]+@[^@\s.]+\.[^@\s]+")
# A small number, perhaps with its unit.
AMOUNT = re.compile(r"(pt)?\d{1,3}([.,]\d+(e\+?\d+)?)? ?\D{0,8}|00:0\d:\d\d")
HEX = re.compile(r"(?:\\x|0x)?((?:[0-9A-Fa-f]{2}){10,160})")
# A number, or what Atlassian, Microsoft and others name an account by.
ID = re.compile(r"(?i)\d+|(\w+:)?[0-9a-f-]{24,73}")
# What systems store or print for a user without a password.
NO_PASSWORD = re.compile(r"![A-Za-z0-9]{40}|nopass|(\{(?i:crypt)\})?[*!•●]*")

_SECRET = re.compile(
    r"(?i:otpauth:.*)|[A-Z]{32}|[A-Z]{52}=*|(?=.*[2-7])(?:[A-Z2-7]{16,256}|[a-z2-7]{16,256}"
    r"|[A-Z2-7]{4}(?:[ -][A-Z2-7]{4}){3,}|[a-z2-7]{4}(?:[ -][a-z2-7]{4}){3,})=*"
)
_LABEL = r"(?:otp|2fa|mfa|secret|seed|authenticator)"
_LABELLED = re.compile(
    rf"otpauth(?::|%3a)|{_LABEL}\w{{0,20}}+\W{{1,12}}+"
    r"(?:[a-z]{16}|(?=[a-z+/]{0,40}+\d)[a-z0-9+/]{16})"
)
_SAID_ON = re.compile(r'(?:otp|2fa|mfa|two.?factor)(?:.?enabled)?"\s?:\s?\[?"?true')
_BASE32_WORD = re.compile(r"(?<![\w/=-])(?=[A-Z]*+[2-7]++[A-Z])[A-Z2-7]{32,}+(?![\w/-])")
_MENTIONS = re.compile(f"{_LABEL}|factor")
# A Unix timestamp's unit in seconds, by its number of digits: from days to microseconds.
_EPOCH_UNITS = {5: 86_400, 9: 1, 10: 1, 12: 1e-3, 13: 1e-3, 16: 1e-6}


def credential_in(cell: str) -> str | None:
    """Return the column that this value belongs in, if it looks like a secret or a hash."""
    text = cell.strip()
    if not 16 <= len(text) <= 2000:
        return None
    if _SECRET.fullmatch(text):
        return "totp_secret"
    return "password_hash" if hash_kinds.kind_of(text) else None


def are_hex(texts: list[str]) -> bool:
    """Tell whether these are hex, and cannot all be Base32 as well."""
    return all(map(HEX.fullmatch, texts)) and any(re.search("[0189]", text) for text in texts)


def is_hex_key(text: str) -> bool:
    """Tell whether this is hex of a plain key's size. An encrypted key is longer."""
    found = HEX.fullmatch(text)
    return found is not None and (len(found[1]) <= 80 or len(found[1]) in (96, 128))


def is_surely_credential(text: str) -> bool:
    """Tell a secret or a hash from a name, even one such as DEVELOPERSTOKYO2."""
    column = None if " " in text else credential_in(text)
    if column == "totp_secret":
        return ":" in text or len(re.findall("[2-7][A-Za-z]", text)) > 2 or len(text) in (32, 52)
    return column is not None


def second_step_inside(text: str) -> str | None:
    """Return the column for what a longer text, such as JSON or a note, tells of a second step."""
    if _MENTIONS.search(lower := text.lower()):
        if _LABELLED.search(lower):
            return "totp_secret"
        if _SAID_ON.search(lower):
            return "two_step"
    return "totp_secret" if len(text) > 32 and _BASE32_WORD.search(text) else None


def is_never(word: str) -> bool:
    """Tell whether a value says that the account is not shut out and does not expire."""
    return word in FALSE or word in LET_IN or word in ("never", "-1") or word.startswith("0000-")


def status_value(text: str) -> str:
    """Return a cell as a status is counted and named. Dates differ only in having come or not."""
    word = typed.key(text[:100])
    if re.fullmatch(r"[34][0-9]{4}([.,][0-9]+)?", word):  # A spreadsheet's count of days.
        return PAST if (int(word[:5]) - 25_569) * 86_400 <= clock.now() else FUTURE
    if not (DATE.fullmatch(word) or _LOOSE_DATE.fullmatch(word)):
        return word or BLANK
    if re.search("(^|[./])(000[01]|1900|1970-01-01)", word):  # Each stands for no date.
        return BLANK
    return FUTURE if has_passed(word) is False else PAST


def moment_of(word: str) -> float | None:
    """Return a timestamp as Unix time, or None if this is none."""
    if re.fullmatch("[0-9]{18,19}", word):  # Active Directory counts 100 ns from 1601.
        return int(word) / 1e7 - 11_644_473_600
    if re.fullmatch("[0-9]+", word) and len(word) in _EPOCH_UNITS:
        return int(word) * _EPOCH_UNITS[len(word)]
    return None


def has_passed(word: str) -> bool | None:
    """Tell whether a date or a timestamp has come, or return None if this is neither.

    Where only the year can be read, a date in this year counts as passed.
    """
    now = clock.now()
    if (moment := moment_of(word)) is not None:
        return moment < now
    today = clock.as_datetime(now).date()
    if iso := re.match(r"([12]\d{3}|9999)[-/]?([01]\d)[-/]?([0-3]\d)", word.lstrip(MANGLED)):
        return "-".join(iso.groups()) <= today.isoformat()
    year = re.search(r"(?<!\d)(19\d\d|2\d{3}|9999)(?!\d)", word)
    return int(year[0]) <= today.year if year else None
