"""Finds the values of an unknown column that may be a password, a secret or a second step."""

import re

from ...primitives import typed
from ..columns import titles, values
from ..columns.header import Header
from .entries import Entry

_ABOUT_PASSWORD = re.compile(
    r"polic|profile|function|expir|last|change|date|time|count|required|reset|hint|avatar|\bat$"
)
NOT_A_SECRET = re.compile(r"id\b|etag|checksum|avatar|commit|serial|\bsha|md5|fingerprint|user key")
# Keys and tokens that have nothing to do with a second step.
_OTHER_PURPOSE = re.compile(
    r"\bapi|client|session|reset|access|refresh|csrf|ssh|public|licen|invit|confirmation|unlock"
    r"|remember|stamp|backup|recovery|question|answer|\bauth(entication)? token"
)
_POLICY = re.compile(
    r"enforc|eligib|capable|allow|prompt|remind|grace|exempt|skip|bypass|optional|disabled|reset"
    r"|fail|attempt|count|pending|window|drift|version|offered|available"
)
_CAPTION = re.compile("issuer|label|(?<!method )name")
_DEVICE = re.compile(rf"{titles.OTHER_FACTOR.pattern}|phone|mobile|sms|device")
_METHOD = re.compile(
    rf"{titles.OTHER_FACTOR.pattern}|sms|\be?-?mail$|push|phone|voice|\bcall|otp|\bapp\b"
    r"|authenticator|hardware"
)
_SET_UP = re.compile("enabled|enrolled|confirmed|activated|verified|registered")
_NOTHING = re.compile(r"none|n/?a|not? .*|un(set|enrolled)|[-\[\]{}]+")
_KEY = re.compile(r"(?=.*[A-Za-z])[A-Za-z0-9+/]+=*")


class CredentialColumn:
    """Judges one column's cells. Each method returns the column that a cell may belong in.

    `checks` are those that the title calls for, and `by_value` needs no hint from the title.
    """

    def __init__(self, header: Header, at: int) -> None:
        self.words = words = titles.words(header.titles[at])
        self.has_secret = bool(header.places.keys() & titles.SECRETS)
        self.has_hash = "password_hash" in header.places
        self.is_id = NOT_A_SECRET.search(words) is not None
        self.is_other = _OTHER_PURPOSE.search(words) is not None
        self.is_key = re.search(r"key\b|token", words) is not None
        has_any = not (header.places.keys() - header.blank).isdisjoint(titles.SECRETS)
        self.may_be_hex = self.is_key or not has_any
        self.checks = [self._second_step] if titles.SECRET.search(words) else []
        if not self.has_hash and titles.PASSWORD.search(words):
            self.checks += [] if _ABOUT_PASSWORD.search(words) else [self._password]

    def by_value(self, text: str) -> str | None:
        column = values.credential_in(text)
        if column == "password_hash":
            return None if self.has_hash else column
        if column:
            return None if self.has_secret and (self.is_id or self.is_other) else column
        if self.is_other:
            return "totp_secret" if "otpauth:" in text else None
        if len(text) >= 32 and values.HEX.fullmatch(text) and not text.isdigit():
            return "totp_hex" if self.may_be_hex and not self.is_id else None
        if self.is_key and not self.is_id and _KEY.fullmatch(text):
            return "totp_secret"
        return values.second_step_inside(text)

    def _second_step(self, text: str, entry: Entry) -> str | None:
        if entry.totp_secret:
            return None
        word = typed.key(text)
        if word in values.NO or _NOTHING.fullmatch(word):
            return None
        if values.credential_in(text) == "totp_secret":
            return None if self.is_other and self.has_secret else "totp_secret"
        if values.DATE.fullmatch(text):
            return "two_step" if _SET_UP.search(self.words) and not entry.unconfirmed else None
        if self.has_secret:
            return self._beside_secrets(text, word, entry)
        is_said = len(text) < 10 or _METHOD.search(word) or _DEVICE.search(self.words)
        return "two_step" if is_said else "totp_secret"

    def _beside_secrets(self, text: str, word: str, entry: Entry) -> str | None:
        """Judge a second-step column in a file with secrets, where it is mostly a detail."""
        if self.is_other or _POLICY.search(self.words) or _CAPTION.search(self.words):
            return None
        if _DEVICE.search(self.words):
            return "two_step"
        is_app = re.search(r"otp|\bapp\b|authenticator", word) is not None
        if is_app and (entry.unconfirmed or "otp" in self.words):
            return None
        if word in values.YES:
            is_said = titles.FACTOR.search(self.words) and not entry.unconfirmed
            return "two_step" if is_said else None
        if len(text) >= 16 and not self.is_id and re.fullmatch(r"[^\s@]+", text):
            return "totp_secret" if re.search(r"\d|[+/=]", text) else None
        return "two_step" if _METHOD.search(word) else None

    def _password(self, text: str, entry: Entry) -> str | None:
        is_flag = typed.key(text) in values.YES | values.NO
        is_none = values.DATE.fullmatch(text) or values.NO_PASSWORD.fullmatch(text)
        return None if is_flag or is_none else "password_hash"
