"""Reads the columns that say whether an address was verified. Only a plain yes vouches for one."""

import re

from ...primitives import typed
from . import values

_DONE = re.compile(r"verified|confirmed|validated|(?:確認|認証|検証)(?:済み?)?")
_TOPIC = re.compile(rf"{_DONE.pattern}|verif\w+|confirm\w*|validation|status|state|状態")
_ADDRESS = re.compile(r"mail|メール")
_NEGATION = re.compile(r"\b(?:un|not?\b|non)|needs?|requir|pending|must|await|未")
# A title that has one of these is about the mail that asks, or about something else.
_OTHER = re.compile(r"token|code|key|hash|sent|expir|otp|2 ?fa|mfa|コード")
_FILLER = re.compile(r"\b(?:is|has|was|at|on|date|time|user|account|address|un|not)\b|未|日時?|\s")


def is_negated(words: str) -> bool:
    return _NEGATION.search(words) is not None


def is_about(words: str, *, beside_secrets: bool) -> bool:
    """Tell whether a title speaks of the address's verification.

    One that names nothing, such as "confirmed", does unless it may mean the token.
    """
    if _ADDRESS.search(words):
        return _TOPIC.search(words) is not None and not _OTHER.search(words)
    rest, found = _DONE.subn(" ", words)
    return bool(found) and not beside_secrets and not _FILLER.sub("", rest)


def vouches(text: str, *, negated: bool = False) -> bool:
    """Tell whether a cell says that the address was verified: by a yes, or by a date."""
    word = typed.key(text[:100])
    if negated:
        return not word or word in values.FALSE
    is_date = values.DATE.fullmatch(text) or values.has_passed(word)
    return bool(word in values.YES or _DONE.fullmatch(word) or (is_date and word[:4] != "0000"))
