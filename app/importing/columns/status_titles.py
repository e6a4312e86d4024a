"""Tells whether a title says who may log in, and which way round.

Words such as "enabled", "lock" and "expires" are used of many things. They count only when the
rest of the title leaves nothing but the account for them to be about.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from . import titles

STATUS = re.compile(r"status|ステータス|状態")

_EXPIRY = re.compile(r"expir(?:ation|es?d?|y)|valid (?:until|to|thru|through)|有効期限|失効")
_SHUT = re.compile(
    r"disabled?|blocked|(?<![cf])locked|lock ?out|inactive|deactivated|suspended|banned|deleted"
    r"|archived|terminated|revoked|無効|停止|(?<![ブク])ロック|削除|退職"
)
_SHUTTING = re.compile(r"deactivat\w*|suspen\w*|terminat\w*|prohibit\w*|forbid\w*")
_MAYBE_SHUT = re.compile(
    r"b?lock|delet(?:ion|e)|\b(?:del|ban)(?=\b|fl)|removed|closed|frozen|denied|deny|retired"
    r"|purged|discarded"
)
_ACTIVE = re.compile(r"\bactive\b")
_OPEN = re.compile(r"activ(?:ated|e)|enabled?|allowed|approved|valid|有効|アクティブ")
_LOGIN = re.compile(r"log ?[io]n|sign ?in")
_NEGATION = re.compile(r"(?:non|not|un|\bno) ?$")

_ACCOUNT = (
    r"account|acct|users?|usr|member|employee|emp|person|record|row|log ?[io]n|sign ?in|access"
    r"|allow(?:ed)?|can|may|currently|is|flag|flg|indicator|ind|yn|status|state|\b\w\b"
    r"|アカウント|ユーザー?|ログイン|フラグ|区分|状態"
)
_EVENT = (
    r"date|time(?:stamp)?|stamp|at|on|ts|dt|utc|until|since|end|by|out|admin|soft|hard|manual|ns"
    r"|shadow|ldap|contract|employment|marked|for|pending|日時?|済み?"
)
_OF_ACCOUNT = re.compile(rf"{_ACCOUNT}|\s")
_OF_EVENT = re.compile(rf"{_ACCOUNT}|{_EVENT}|\s")
_OTHER_SUBJECT = re.compile(
    r"mail|notif|newsletter|alert|licen[cs]|subscri|session|token|cert|card|badge|feature|theme"
    r"|directory|project|ticket|issue|\bfiles|\bposts|comment|device|\bcount\b|days|threshold"
    r"|duration|polic|last|recent|enabled|\bcan\b|\bauto|メール|通知"
)
# A query's name for the table of users, as in "u.is_active".
_TABLE = re.compile(r"(?i)^(?:\w{1,3}|\w*(?:user|account|member|person)\w*)\.(?=\w)")


@dataclass(frozen=True)
class Sense:
    """What a status column's title says about its values."""

    # A true value lets the user in, as in "enabled" and "non locked".
    opens: bool
    # The title has no word for anything but the account.
    is_own: bool
    # Any value but a no shuts the user out, as in "locked".
    is_plain: bool
    # A date counts once it has come.
    is_expiry: bool


@lru_cache(maxsize=2000)
def sense_of(title: str) -> Sense | None:
    words = titles.words(_TABLE.sub("", title))
    if titles.SECRET.search(words):
        return None
    for stem in (_EXPIRY, _SHUT, _SHUTTING, _MAYBE_SHUT, _ACTIVE, _OPEN, _LOGIN):
        if not (found := stem.search(words)):
            continue
        before, negations = _NEGATION.subn("", words[: found.start()])
        rest, opens = f"{before} {words[found.end() :]}", stem in (_ACTIVE, _OPEN, _LOGIN)
        is_own = not (_OF_ACCOUNT if opens else _OF_EVENT).sub("", rest)
        is_own &= opens or not re.search(r"\b(can|may|allow)\b", rest)  # That is a permission.
        if is_own or (stem in (_SHUT, _SHUTTING, _ACTIVE) and not _OTHER_SUBJECT.search(rest)):
            is_plain = stem is _SHUT or (is_own and re.search("fla?g|フラグ", rest) is not None)
            return Sense(opens != bool(negations), is_own, is_plain, stem is _EXPIRY)
    return None


@lru_cache(maxsize=2000)
def is_sensitive(title: str) -> bool:
    """Tell whether the title speaks of a password, a secret or a status."""
    kinds = (titles.SECRET, titles.PASSWORD, STATUS)
    return sense_of(title) is not None or any(kind.search(titles.words(title)) for kind in kinds)
