"""Reads the columns that say whether an address was verified. Only a plain yes vouches for one."""

import re

from ...primitives import typed
from . import values

_DONE = re.compile(r"verified|confirmed|validated|(?:確認|認証|検証)(?:済み?)?")
_TOPIC = re.compile(rf"{_DONE.pattern}|verif\w+|confirm\w*|valid|activat|status|state|状態")
_ADDRESS = re.compile(r"mail|メール")
_NEGATION = re.compile(r"\b(?:un|not?\b|non)|needs?|requir|pending|must|await|未")
# A title that has one of these is about the mail that asks, or about something else.
_OTHER = re.compile(r"token|code|key|hash|sent|expir|otp|2 ?fa|mfa|コード")
# The years of the dates that stand for none.
_NEVER = re.compile(r"^(?:\d\d?[-/.]\d\d?[-/.])?(?:000\d|1[0-8]\d\d|19[0-6]\d|1970)\b")
_FILLER = re.compile(r"\b(?:is|has|was|at|on|date|time|user|account|address|un|not)\b|未|日時?|\s")


def is_negated(words: str) -> bool:
    return _NEGATION.search(words) is not None


def is_about(words: str) -> bool:
    """Tell whether a title speaks of the address's verification, or may."""
    is_named = _ADDRESS.search(words) and _TOPIC.search(words) and not _OTHER.search(words)
    return bool(is_named) or is_bare(words)


def is_bare(words: str) -> bool:
    """Tell whether a title says that something is verified, but not what."""
    rest, found = _DONE.subn(" ", words)
    return bool(found) and not _FILLER.sub("", rest)


def vouches(text: str, *, negated: bool = False) -> bool:
    """Tell whether a cell says that the address was verified: by a yes, or by a date."""
    word = typed.key(text[:100])
    if negated:
        return not word or word in values.FALSE
    is_date = values.DATE.fullmatch(text) or values.has_passed(word)
    return bool(
        word in values.YES or _DONE.fullmatch(word) or (is_date and not _NEVER.search(word))
    )
