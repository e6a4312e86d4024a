"""Finds the values of an unknown column that may change a token's codes."""

import re

from ...primitives import typed
from ..columns import titles, values
from ..columns.header import Header
from .credentials import NOT_A_SECRET
from .entries import Entry

_PARAMETER = re.compile(
    r"digit|period|interval|\bstep|algo|hmac|digest|seconds|counter$|桁|周期|間隔|アルゴリズム"
    r"|(otp|token|code|mfa|2fa).*(len|size|type|mode|kind|time|hash)"
)
# The words of a token's parameters. A title with any other, as "notice period", is not enough.
_OF_A_TOKEN = re.compile(
    r"digits?|period|interval|step|algo(rithm)?|hmac|digest|sec(ond)?s?|counter|code|len(gth)?|size"
    r"|time|num(ber)?|of|in|refresh|key|device|\b\w\b|\d|\s|桁数?|周期|間隔|アルゴリズム|更新|時間|秒"
)
_STANDARD = {"6", "30", "0", "sha1", "sha-1", "hmacsha1", "totp"}
_OTHER_TOKEN = re.compile(r"hotp|(hmac)?[-_]?sha[-_]?(224|256|384|512)")


class ParameterColumn:
    """Judges one column's cells for a token's parameter, in the way of `CredentialColumn`."""

    def __init__(self, header: Header, at: int) -> None:
        self.words = words = titles.words(header.titles[at])
        self.sample = set(header.unknown.get(at, ()))
        of_token = titles.FACTOR.search(words) or "token" in words
        # "Hash" alone may be the token's as well.
        self.is_other = not of_token and bool(
            NOT_A_SECRET.search(words) or titles.PASSWORD.search(words.replace("hash", ""))
        )
        is_named = _PARAMETER.search(words) and (of_token or not _OF_A_TOKEN.sub("", words))
        is_kind = titles.NOT_TIME_BASED.search(words) or titles.TIME_BASED.search(words)
        self.checks = [
            check
            for applies, check in [
                (is_named or at not in header.unknown, self._parameter),
                (is_kind and not words.endswith(("counter", "event")), self._kind),
                (re.fullmatch("(is )?confirmed", words), self._unconfirmed),
            ]
            if applies
        ]

    def by_value(self, text: str) -> str | None:
        if self.is_other:
            return None
        word = text.lower().removesuffix(".0")
        if _OTHER_TOKEN.fullmatch(word):
            return "token_type" if word == "hotp" else "algorithm"
        if word == "60" and self.sample <= {"30", "60", "30.0", "60.0"}:
            return "period"
        return "digits" if word == "8" and self.sample <= {"6", "8", "6.0", "8.0"} else None

    def _parameter(self, text: str, _entry: Entry) -> str | None:
        if (word := typed.key(text)) in _STANDARD:
            return None
        if re.fullmatch(r"(hmac)?[-_]?(sha|md)[-_]?\d+", word):
            return "algorithm"
        if values.AMOUNT.fullmatch(word):
            return "digits" if word in ("7", "8") else "period"
        return "token_type" if titles.NOT_TIME_BASED.search(word) else None

    def _kind(self, text: str, _entry: Entry) -> str | None:
        other = values.NO if titles.TIME_BASED.search(self.words) else values.YES
        return "token_type" if typed.key(text) in other else None

    def _unconfirmed(self, text: str, entry: Entry) -> str | None:
        return "confirmed" if entry.totp_secret and typed.key(text) in values.NO else None
