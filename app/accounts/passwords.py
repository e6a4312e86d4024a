"""Which passwords are good enough, and their Argon2id hashes."""

import unicodedata
from dataclasses import dataclass

from argon2 import PasswordHasher

from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from . import hash_schemes, hashing

SHORTEST = 8
LONGEST = 1024

# zxcvbn's scores 0 and 1 are passwords that fall within a million guesses.
_LOWEST_SCORE = 2
_SCORED_LENGTH = 72


@dataclass(frozen=True)
class Verdict:
    right: bool
    # Set when the stored hash is not Argon2id at today's cost.
    better_hash: str | None = None


def hash_new(password: str, username: str) -> str:
    """The hash of a password that someone has chosen, if it is acceptable."""
    if not SHORTEST <= len(password) <= LONGEST:
        message = _("A password needs %(min)d to %(max)d characters.", min=SHORTEST, max=LONGEST)
        raise Invalid(message, field="password")
    if not typed.is_printable(password):
        raise Invalid(_("Remove the control characters."), field="password")
    if _is_common(_plain(password), username):
        message = _("That password is too common or too easy to guess. Try a few unrelated words.")
        raise Invalid(message, field="password")
    return hash_of(password)


def hash_of(password: str) -> str:
    hasher = _hasher()
    return hashing.in_turn(lambda: hasher.hash(_plain(password)))


def check(password: str, stored: str | None) -> Verdict:
    """Takes as long without a stored hash as with one."""
    if len(password) > LONGEST or not typed.is_storable(password):
        return Verdict(right=False)
    hasher = _hasher()

    current = f"$argon2id$v=19$m={hasher.memory_cost},t={hasher.time_cost},p={hasher.parallelism}$"
    is_current = stored is not None and stored.startswith(current)

    def compare() -> Verdict:
        for spelling in _spellings(password):
            if stored is not None and hash_schemes.matches(stored, spelling):
                keep = is_current and spelling == _plain(spelling)
                return Verdict(True, None if keep else hasher.hash(_plain(spelling)))
            if not is_current:  # No hash, or a cheaper one, must not answer sooner.
                hasher.hash(spelling)
        return Verdict(right=False)

    return hashing.in_turn(compare)


def _plain(password: str) -> str:
    """The same on any keyboard (NIST SP 800-63B, section 5.1.1.2)."""
    return unicodedata.normalize("NFKC", password)


def _spellings(password: str) -> list[str]:
    """As Nidan hashes it, as other systems did, and without the spaces that a paste brings."""
    return list(dict.fromkeys([_plain(password), password, _plain(password).strip()]))


def _is_common(password: str, username: str) -> bool:
    from zxcvbn import zxcvbn  # Its word lists are large, and a login never needs them.

    own_words = [username, settings().site_name]
    return bool(zxcvbn(password[:_SCORED_LENGTH], own_words)["score"] < _LOWEST_SCORE)


def _hasher() -> PasswordHasher:
    site = settings()
    return PasswordHasher(site.argon2_time_cost, site.argon2_memory_kib, site.argon2_parallelism)
