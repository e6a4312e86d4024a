"""Asks about each column that is not understood, and divides the users as a status would."""

import re
from collections import Counter
from dataclasses import replace

from ...primitives import typed
from ...primitives.i18n import _
from ..columns import status_titles, titles, values
from ..columns.header import Header
from ..columns.values import BLANK, FUTURE, PAST
from ..findings import Question, Share
from ..reading.rows import MANGLED
from .entries import Entry

_MOST_VALUES = 8


class StatusColumn:
    """Counts one column's values, over all the rows."""

    def __init__(self, header: Header, at: int) -> None:
        self.title = title = header.titles[at]
        words, self._sense = titles.words(title), status_titles.sense_of(title)
        self._has_status = not set(header.read_as().values()).isdisjoint(titles.STATUSES)
        is_postal = words == "state" and any(re.search("(?i)city", t) for t in header.titles)
        self._is_harmless = status_titles.is_harmless(title) or (is_postal and self._has_status)
        self._is_status = not self._is_harmless and bool(status_titles.STATUS.search(words))
        self._is_about_factor = titles.SECRET.search(words) is not None
        self._counts: Counter[str] = Counter()
        # For each value, as it was first spelt and who had it.
        self._firsts: dict[str, tuple[str, str]] = {}
        # Dates as they are written, since one that is read wrongly looks like the others.
        self._dates: dict[str, Share] = {}
        self._of_active: set[str] = set()
        self._shuts_out = False

    def by_value(self, text: str) -> str | None:
        """Return "active" if the value alone says that the user has left or is locked."""
        words = re.findall(r"[^\W_]+", text.lower()) if self._is_status else [text.lower()]
        is_said = not values.SHUT_OUT.isdisjoint(words)
        return "active" if is_said and not self._is_about_factor else None

    def see(self, cell: str, entry: Entry, *, is_repeat: bool = False) -> bool:
        """Count the cell, and tell whether it alone may shut its user out."""
        text = cell.strip()[:100]
        shuts_out = bool(text) and entry.active and self._may_shut_out(text)
        if self._is_harmless and not shuts_out:
            return False
        value = values.status_value(text)
        if value in (PAST, FUTURE) and MANGLED not in text and len(self._dates) <= _MOST_VALUES:
            seen = self._dates.get(text, Share(text, 0, entry.username))
            self._dates[text] = replace(seen, count=seen.count + (not is_repeat or not seen.count))
        room = _MOST_VALUES * (3 if shuts_out else 1)
        if value not in self._counts:
            if len(self._counts) > room and value not in (BLANK, PAST, FUTURE):
                value = text = ""  # It stands for all the others.
            self._firsts.setdefault(value, (text, entry.username))
        elif is_repeat:
            self._counts[value] -= 1
        self._counts[value] += 1
        self._shuts_out |= shuts_out
        if entry.active:
            self._of_active.add(value)
        return shuts_out

    def _may_shut_out(self, text: str) -> bool:
        """Judge one value, so that a file is stopped even if all its users have left."""
        if self.by_value(text):
            return not (self._is_harmless and self._has_status)
        if (sense := self._sense) is None:
            return self._is_status and not self._has_status and typed.key(text) not in values.LET_IN
        word = typed.key(text)
        if sense.opens or values.is_never(word):
            return sense.opens and word in values.NO
        passed = values.has_passed(word)
        if passed is not None and "until" in self.title.lower() and not sense.is_expiry:
            return not passed
        if sense.is_plain or passed is not None:
            return sense.is_plain or bool(passed)
        return word in values.TRUE or values.DATE.fullmatch(text) is not None

    def _divides(self) -> bool:
        found = self._counts.keys()
        if self._is_harmless or len(self._of_active) < 2:
            return False
        has_dates = not found.isdisjoint([PAST, FUTURE])
        is_flag = found <= values.YES | values.NO | {BLANK}
        is_few = len(found) <= _MOST_VALUES and max(self._counts.values()) > 1
        return has_dates or is_flag or is_few

    def see_absent(self, users: int) -> None:
        """Count as blank the users whom only other files have, if this is a column of dates."""
        absent = users - self._counts.total()
        if absent > 0 and not self._counts.keys().isdisjoint([PAST, FUTURE]):
            self._counts[BLANK] += absent
            self._firsts.setdefault(BLANK, ("", ""))
            self._of_active.add(BLANK)

    def question(self) -> Question | None:
        dates = self._dates.values() if len(self._counts) == 1 else ()
        has_few_dates = 1 < len(dates) <= _MOST_VALUES and any(one.count > 1 for one in dates)
        if not (self._shuts_out or self._divides() or (has_few_dates and not self._is_harmless)):
            return None
        message = _(
            "The column “%(title)s” is not understood, and may say who has left or is locked. "
            "Which of its values mean deactivated?",
            title=self.title,
        )
        shares = []
        for value, count in self._counts.most_common():
            text, username = self._firsts[value]
            is_kind = value in (BLANK, PAST, FUTURE)
            shares.append(Share(value if is_kind else shown(self.title, text), count, username))
        column = "active" if self._shuts_out else ""
        if self._sense:
            column = "active" if self._sense.opens else "disabled"
        if has_few_dates:
            is_secret = titles.CONFIDENTIAL.search(titles.words(self.title))
            shares = [replace(one, value="") if is_secret else one for one in dates]
        return Question(message, self.title, column, tuple(shares))


def shown(title: str, text: str) -> str:
    """Return the value if it reads as a word, a small number or a date. Else it may be a secret."""
    if typed.key(text[:100]) in values.YES | values.NO and text.isprintable():
        return text
    if len(text) > 80 or titles.CONFIDENTIAL.search(titles.words(title)):
        return ""
    is_plain = re.fullmatch(
        r"-?\d{1,3}([.,]0+(E\+0+)?)?"
        r"|(\d\d?\W{0,3})?[^\W\d]{1,15}([ /,.（(-]{1,3}[^\W\d]{1,15}[.)）]?){0,3}"
        r"|[A-Z]\d|[\d./-]{3,5}[./-][\d./-]{3,5}",
        text,
    )
    is_odd = values.credential_in(text) or re.search(r"[a-z][A-Z].*[a-z][A-Z]|-\D+-", text)
    return text if is_plain and not is_odd else ""
