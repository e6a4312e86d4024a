"""Which passwords are good enough, and their Argon2id hashes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..primitives import argon2_build, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.models import User
from . import hash_schemes, hashing, weak_passwords

if TYPE_CHECKING:
    from argon2 import PasswordHasher

SHORTEST = 8
LONGEST = 1024
# Each costs a hash at every new password.
MOST_STOLEN = 5


@dataclass(frozen=True)
class Verdict:
    right: bool
    # Set when the stored hash is not Argon2id at today's cost.
    better_hash: str | None = None


def hash_new(password: str, username: str, *own_words: str) -> str:
    """Hash a password that someone has chosen, less any spaces around it, if it is good enough."""
    require_good(password := password.strip(), username, *own_words)
    return hash_of(password)


def hash_next(password: str, user: User) -> str:
    """Hash a user's next password, if it is good enough and no lockdown has removed it."""
    require_good(password.strip(), user.username, user.name, user.email)
    if any(check(password, stolen).right for stolen in user.stolen_hashes.splitlines()):
        message = _(
            "That password may be known to an intruder. Choose one that you have never used."
        )
        raise Invalid(message, field="password")
    return hash_of(password.strip())


def remove_as_stolen(user: User) -> None:
    """Take the user's password away, and keep its hash only to refuse it as a new one."""
    stolen = [*user.stolen_hashes.splitlines(), *filter(None, [user.password_hash])]
    user.stolen_hashes, user.password_hash = "\n".join(stolen[-MOST_STOLEN:]), None


def require_good(password: str, *own_words: str) -> None:
    """Refuse a password that is malformed or easy to guess for someone who knows `own_words`."""
    if not SHORTEST <= len(password) <= LONGEST:
        message = _("A password needs %(min)d to %(max)d characters.", min=SHORTEST, max=LONGEST)
        raise Invalid(message, field="password")
    if not typed.is_printable(password):
        raise Invalid(_("Remove the control characters."), field="password")
    if weak_passwords.is_weak(_plain(password), own_words, password):
        message = _("That password is too common or too easy to guess. Try a few unrelated words.")
        raise Invalid(message, field="password")


def hash_of(password: str) -> str:
    hasher = _hasher()
    return hashing.in_turn(lambda: hasher.hash(_plain(password)))


def check(password: str, stored: str | None) -> Verdict:
    """Compare the password with its hash. That takes as long without a stored hash as with one."""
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
            if not is_current:  # A missing or cheaper hash must not make the answer sooner.
                hasher.hash(spelling)
        return Verdict(right=False)

    return hashing.in_turn(compare)


def _plain(password: str) -> str:
    """Return the form that is the same on any keyboard (NIST SP 800-63B, section 5.1.1.2)."""
    return typed.normal("NFKC", password)


def _spellings(password: str) -> list[str]:
    """List the forms to try: Nidan's, other systems', and one without the spaces of a paste."""
    return list(dict.fromkeys([_plain(password), password, _plain(password).strip()]))


def _hasher() -> "PasswordHasher":
    argon2_build.require_usable()  # Importing a build for another processor would be a crash.
    from argon2 import PasswordHasher

    site = settings()
    return PasswordHasher(site.argon2_time_cost, site.argon2_memory_kib, site.argon2_parallelism)
