"""Finds the values of an unknown column that may shut a user out."""

import re

from ...primitives import typed
from ..columns import status_titles, titles, values
from ..columns.header import Header
from .entries import Entry

_OWN_STATE = re.compile(r"((user|account|member|login|workflow) ?)?state")


class StatusColumn:
    """Judges one column's cells for a status, in the way of `CredentialColumn`."""

    def __init__(self, header: Header, at: int) -> None:
        self.words, self.sense = (
            titles.words(header.titles[at]),
            status_titles.sense_of(header.titles[at]),
        )
        self.sample = {typed.key(text[:100]) for text in header.unknown[at]}
        self.is_flag = self.sample <= values.YES | values.NO
        self.has_status = not set(header.read_as().values()).isdisjoint(titles.STATUSES)
        self.about_factor = titles.SECRET.search(self.words) is not None
        self.checks = []
        # Beside a status that is understood, a title must leave less room for doubt.
        if self.sense and (self.sense.is_own or self.sense.is_plain or not self.has_status):
            self.checks.append(self._not_let_in if self.sense.opens else self._shut_out)
        if status_titles.STATUS.search(self.words) and not self.about_factor:
            self.checks.append(self._status)
        elif _OWN_STATE.fullmatch(self.words):
            self.checks.append(self._state)

    def by_value(self, text: str) -> str | None:
        is_status = text.lower() in values.SHUT_OUT and not self.has_status
        return "active" if is_status and not self.about_factor else None

    def _not_let_in(self, text: str, entry: Entry) -> str | None:
        is_no = typed.key(text) in values.NO and self.sense and (self.sense.is_own or self.is_flag)
        return "active" if entry.active and is_no else None

    def _shut_out(self, text: str, entry: Entry) -> str | None:
        word, sense = typed.key(text), self.sense
        if not entry.active or sense is None or values.is_never(word):
            return None
        passed = values.has_passed(word)
        if passed is not None and "until" in self.words and not sense.is_expiry:
            is_shut = not passed
        elif sense.is_plain:
            is_shut = True
        elif passed is not None:
            is_shut = passed
        elif word in values.TRUE:  # Among other numbers, 1 is no yes.
            is_shut = self.is_flag or sense.is_expiry or not word.isdigit()
        else:
            is_date = not sense.is_expiry and values.DATE.fullmatch(text) is not None
            is_shut = is_date or word in values.SHUT_OUT
        return "disabled" if is_shut else None

    def _status(self, text: str, entry: Entry) -> str | None:
        word = typed.key(text)
        if self.has_status:  # Then only the account's own status can say otherwise.
            is_own = re.fullmatch(r"((new|user|account) )?\w+", self.words)
            return "active" if entry.active and is_own and _names_shutting(word) else None
        return None if word in values.LET_IN else "active"

    def _state(self, text: str, entry: Entry) -> str | None:
        """Judge a column titled "state", which may as well be part of a postal address."""
        word = typed.key(text)
        is_coded = all(re.fullmatch(r"-?\d", each) for each in self.sample) or self.words != "state"
        is_code = is_coded and word.lstrip("-").isdigit() and self.sample != {"1"}
        is_unclear = not self.has_status and (is_code or (self.is_flag and word in values.NO))
        return "active" if entry.active and (is_unclear or _names_shutting(word)) else None


def _names_shutting(word: str) -> bool:
    """Tell whether a status has a word that shuts out, as USER_STATE_INACTIVE has."""
    return not values.SHUT_OUT.isdisjoint(re.findall(r"[^\W_]+", word))
