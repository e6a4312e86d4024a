"""Tells the titles that say who may log in, and those that surely do not.

Neither list has to be complete: a title that is on none is judged by its values.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from . import titles

STATUS = re.compile(r"status|(account|user|member|login|workflow) ?state|ステータス|状態")

_EXPIRY = re.compile(r"expir(?:ation|es?d?|y)|valid (?:until|to|thru|through)|有効期限|失効")
_SHUT = re.compile(
    r"disabled?|blocked|(?<![cf])locked|inactive|deactivated|suspended|banned|deleted"
    r"|archived|terminated|revoked|無効|停止|(?<![ブク])ロック|削除|退職"
)
_SHUTTING = re.compile(r"(?:deactivat|suspen|terminat|prohibit|forbid)\w*")
_MAYBE_SHUT = re.compile(
    r"b?lock|delet(?:ion|e)|\b(?:del|ban)(?=\b|fl)|removed|closed|frozen|denied|deny|retired"
    r"|purged|discarded"
)
_OPEN = re.compile(r"activ(?:ated|e)|enabled?|allowed|approved|valid|有効|アクティブ")
_LOGIN = re.compile(r"log ?[io]n|sign ?in|^state$")
_NEGATION = re.compile(r"(?:non|not|un|\bno) ?$")
# Words that leave nothing but the account for a title to be about.
_OF_ACCOUNT = re.compile(
    r"account|acct|users?|usr|member|employ(ee|ment)|emp|person|record|row|log ?[io]n|sign ?in"
    r"|access|allow(ed)?|can|may|currently|is|fla?g|indicator|ind|yn|status|state|\b\w\b|\s"
    r"|date|time|stamp|at|on|ts|dt|utc|until|since|end|by|out|admin|soft|ns|shadow|ldap|contract"
    r"|アカウント|ユーザー?|ログイン|フラグ|区分|状態|日時?|済み?"
)
# A query's name for the table of users, as in "u.is_active".
_TABLE = re.compile(r"(?i)^(?:\w{1,3}|\w*(?:user|account|member|person)\w*)\.(?=\w)")

# A harmless title has one of these subjects, and beside it only the words of `_DETAIL`.
_SUBJECT = (
    r"department|dept|division|team|org(ani[sz]ation(al)?)?(unit)?|company|costcenter|office"
    r"|building|floor|location|city|country|region|(stateor)?province|street|postal|zip|address"
    r"|(tele)?phone|mobile|fax|extension|title|position|manager|language|locale|timezone|gender"
    r"|(employ(ee|ment)|contract|user)type|employee(id|number|no)|hired?|start|birth(day)?|joined"
    r"|creat(ed|ion)|updated|modified|changed|added|last(log[io]n|signin|seen.*|active)|e?mail"
    r"|password(neverexpires|expired|lastset|required|hashfunction)?|pwdlastset|atnextsignin"
    r"|licen[cs]e(assignment)?|(dir(ectory)?|onpremises)sync(enabled|ed)?|releasetrack"
    r"|superuser|isstaff|activesessions|object(class|category)|identityissuer|issuer|manufacturer|model"
    r"|(notifications?|newsletter)(enabled|disabled)?|storage|abteilung|eintritt|telefon|service$"
    r"|部署|部門|所属|役職|職種|会社|勤務地|拠点|住所|電話|内線|携帯|性別|生年月|入社|雇用(区分|形態)"
)
_DETAIL = (
    r"^is(?=s)|name|number|code|path|datum|date|data|time|stamp|when|last|at|on|of|or|to|id"
    r"|job|work|home|business|usage|used|limit|preferred|primary|secondary|alternate|recovery"
    r"|proxy|strong|change|details|type|role|e?s|名|番号|コード|年?月?日"
)
_HARMLESS = re.compile(f"(?>{_DETAIL})*?(?:{_SUBJECT})(?>{_SUBJECT}|{_DETAIL})*+")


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
    if is_harmless(title):
        return None
    for stem in (_EXPIRY, _SHUT, _SHUTTING, _MAYBE_SHUT, _OPEN, _LOGIN):
        if not (found := stem.search(words)):
            continue
        before, negations = _NEGATION.subn("", words[: found.start()])
        rest, opens = f"{before} {words[found.end() :]}", stem in (_OPEN, _LOGIN)
        is_permission = not opens and re.search(r"\b(can|may|allow)\b", rest)
        is_own = not (_OF_ACCOUNT.sub("", rest) or is_permission)
        if is_own or stem in (_SHUT, _SHUTTING) or "active" in words.split():
            is_plain = stem is _SHUT or re.search("fla?g|フラグ", rest) is not None
            return Sense(opens != bool(negations), is_own, is_plain, stem is _EXPIRY)
    return None


@lru_cache(maxsize=2000)
def is_sensitive(title: str) -> bool:
    """Tell whether the title speaks of a password, a secret or a status."""
    kinds = (titles.SECRET, titles.PASSWORD, STATUS)
    return sense_of(title) is not None or any(kind.search(titles.words(title)) for kind in kinds)


def is_harmless(title: str) -> bool:
    """Tell whether the title is known to be about something other than who may log in."""
    words, (column, _rank) = titles.words(title), titles.meaning(title) or ("", 0)
    if titles.SECRET.search(words) or column not in ("", "token_type", *titles.STATUSES):
        return True
    return _HARMLESS.fullmatch(words.replace(" ", "")) is not None
