"""Gives a place to each column that the admin has said nothing about, by title and values."""

import re
from collections.abc import Sequence

from ...primitives import typed
from . import titles, values, verification
from .header import UNVERIFIED, VERIFIED_AT, twice
from .titles import PARAMETERS, SECRETS
from .values import credential_in

_FLAG_WORDS = re.compile(
    r"\b(is|has|uses?|enabled|enrolled|active|confirmed|verified|registered|configured|status|on"
    r"|auth|authentication|verification)\b|認証|有効|\s"
)
_LOGIN_WORDS = re.compile(r"^(?!.*(last|first|manager)).*(login|logon|(user|account|nick) ?name)")
_NOT_THEIR_OWN = re.compile(
    r"manager|supervisor|boss|report|assistant|sponsor|approver|parent|emergency|\bby\b|forward"
    r"|recovery|alternat|second|other|home|personal|private|old|new|上長|上司|緊急|個人|予備"
)
# If two titles surely mean one of these columns, the first is taken. For others, it is an error.
_MAY_BE_TWICE = ("name", "first_name", "last_name", "email_verified", "token_type")


class Guess:
    """Adds the `free` columns that it recognises to the `places` and `further` that it is given.

    `names` has every column's title, and `held` its values in the first rows.
    """

    def __init__(
        self,
        names: list[str],
        held: list[list[str]],
        free: dict[int, str],
        places: dict[str, int],
        further: dict[int, str],
    ) -> None:
        self.names, self.held, self.places, self.further = names, held, places, further
        self.words = {at: titles.words(title) for at, title in free.items()}
        self.meant = {at: found for at, title in free.items() if (found := titles.meaning(title))}
        self.offered = {column for column, _rank in self.meant.values()} | places.keys()

    def fill(self) -> None:
        if "username" not in self.places and self._is_atlassian_cloud():
            self.meant |= {at: ("name", 1) for at in self.meant if self.words[at] == "user name"}
        for at in self.words:
            if self._is_two_step_flag(at):
                self.meant.pop(at, None)
                if self.places.setdefault("two_step", at) != at:
                    self.further[at] = "two_step"
        self._place([column for column in titles.COLUMNS if column not in PARAMETERS])
        if self.places.keys() & SECRETS:
            self._place(PARAMETERS)
            self._mind_django_otp()
        self._place_addresses()
        self._place_verifications()
        needs_name = "username" not in self.places and "email" in self.places
        if needs_name and not any(map(self._may_be_login, self.words)):
            self.places["username"] = self.places["email"]

    def _place(self, columns: Sequence[str]) -> None:
        for column in columns:
            if column in self.places or (column in SECRETS and self.places.keys() & SECRETS):
                continue
            fitting = sorted(
                (rank, at)
                for at, (meant, rank) in self.meant.items()
                if meant == column and self._fits(column, rank, self.held[at])
            )
            if len(fitting) > 1 and fitting[1][0] == 0 and column not in _MAY_BE_TWICE:
                raise twice(column, self.names)
            if fitting:
                self.places[column] = fitting[0][1]

    def _place_addresses(self) -> None:
        """Know the column of addresses by its values, if just one can be the users' own."""
        if "email" in self.places or any("@" in name for name in self.names):
            return
        has_names = "username" in self.places or not self.meant
        found = [
            at
            for at, words in self.words.items()
            if at not in self.places.values()
            and (re.search("mail|メール", words) if has_names else words)
            and not _NOT_THEIR_OWN.search(words)
            and 0 < len(set(self.held[at])) == len(self.held[at])
            and all(values.ADDRESS.fullmatch(text[:300]) for text in self.held[at])
        ]
        if len(found) == 1:
            self.places["email"] = found[0]

    def _place_verifications(self) -> None:
        used = self.places.values()
        for at, words in self.words.items():
            is_free = (
                at not in used and at not in self.further and "@" not in "".join(self.held[at])
            )
            if is_free and verification.is_about(words):
                self.further[at] = UNVERIFIED if verification.is_negated(words) else VERIFIED_AT

    def _fits(self, column: str, rank: int, texts: list[str]) -> bool:
        """Tell whether the values bear out a title that could mean something else."""
        keys = {typed.key(text[:100]) for text in texts}
        match column, rank:
            case "username", 3:
                beside = self.offered & {"email", "password_hash", *SECRETS}
                return bool(beside) and not any(map(values.ID.fullmatch, texts))
            case "email", 1:
                return "username" not in self.places or all("@" in key for key in keys)
            case "last_name", 1:  # SN is a serial number too.
                return "first_name" in self.places
            case ("active", 1) | ("email_verified", _):
                return keys <= values.YES | values.NO
            case "active", 2:
                words = values.LET_IN | values.SHUT_OUT
                return bool(keys & words) and keys <= (values.YES | values.NO) - {"0", "1"}
            case "password_hash", 1:
                real = [text for text in texts if not values.NO_PASSWORD.fullmatch(text)]
                is_hash = (credential_in(text) == column or len(text) >= 32 for text in real)
                return not real or any(is_hash)
            case "totp_secret", 2:
                is_token = bool(self.offered & {"period", "digits", "confirmed", "counter"})
                return is_token and all(values.HEX.fullmatch(t) or credential_in(t) for t in texts)
            case "confirmed", _:  # Alone, it is as likely to be about the address.
                return bool(self.offered & {"period", "digits"}) or self._secret_title() == "key"
            case "token_type", 0:
                return not all(map(str.isdigit, keys))
            case "token_type", _:
                return any(re.search("otp|^steam$|(counter|event).based", key) for key in keys)
            case "algorithm", _:
                return not any(re.search("crypt|argon|pbkdf", key) for key in keys)
            case "period", _:
                return not keys or any(map(values.AMOUNT.fullmatch, keys))
        return True

    def _secret_title(self) -> str:
        return self.words.get(self.places.get("totp_secret", -1), "")

    def _mind_django_otp(self) -> None:
        """Read django-otp's columns its way: `key` is hex, and `name` is that of the device."""
        if (at := self.places.get("totp_secret")) is None:
            return
        is_key, texts = self._secret_title() == "key", self.held[at]
        is_hex = is_key or (self.places.keys() & {"period", "digits"} and values.are_hex(texts))
        if is_hex and all(map(values.is_hex_key, texts)):
            self.places["totp_hex"] = self.places.pop("totp_secret")
            named = self.words.get(self.places.get("name", -1))
            if is_key and named == "name" and "confirmed" in self.places:
                del self.places["name"]

    def _is_two_step_flag(self, at: int) -> bool:
        words, keys = self.words[at], {typed.key(text[:100]) for text in self.held[at]}
        if not keys or not keys <= values.YES | values.NO or not titles.FACTOR.search(words):
            return False
        if titles.NOT_TIME_BASED.search(words) or titles.TIME_BASED.search(words):
            return False
        return not _FLAG_WORDS.sub("", titles.FACTOR.sub(" ", words))

    def _is_atlassian_cloud(self) -> bool:
        """Recognise Atlassian Cloud's export, in which "User name" is the display name."""
        found = {words: at for at, words in self.words.items()}
        if not found.keys() >= {"user id", "user name", "email"}:
            return False
        ids = self.held[found["user id"]]
        return bool(found.keys() & {"added to org", "org role"}) or (
            "user status" in found and any(len(text) >= 24 for text in ids)
        )

    def _may_be_login(self, at: int) -> bool:
        """Tell whether users may know this column as their login, rather than their address."""
        texts = self.held[at]
        return (
            at not in self.places.values()
            and _LOGIN_WORDS.search(self.words[at]) is not None
            and any(re.fullmatch(r"[^\W\d][\w.\\-]*", text) for text in texts)
            and not any(typed.key(text[:100]) in values.YES | values.NO for text in texts)
        )
