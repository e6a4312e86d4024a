"""Which passwords a guesser would try early."""

import hashlib
import re
import threading
from collections.abc import Iterable
from pathlib import Path

from ..primitives import blocklist, typed
from ..primitives.refusals import Fault
from ..settings import settings

# zxcvbn's scores 0 and 1 are passwords that fall within a million guesses.
_LOWEST_SCORE = 2
_SCORED_LENGTHS = (72, 48, 32, 24, 16, 12)
# zxcvbn reads the text once for each way to take its symbols for letters, and each time for the
# square of its length. This much is some 50 ms.
_MOST_WORK = 4 * 72**2
# zxcvbn keeps the context words in a global, so only one thread may score at a time.
_scoring = threading.Lock()
_SHORTEST_WORD = 3
_BREACHED = Path(__file__).with_name("breached.txt")


def is_weak(password: str, own_words: Iterable[str], as_typed: str) -> bool:
    """Judge a password, given that a guesser knows the site's words and the user's `own_words`."""
    return (
        _is_breached(password)
        or _is_guessable(password, own_words)
        or any(map(_is_blocked, {password, as_typed}))
    )


def _is_breached(password: str) -> bool:
    """The list ignores case and outer spaces, and its file omits what zxcvbn finds in that form."""
    bare = password.strip().lower()
    return not bare or _digest(bare) in _BREACHED.read_text().split() or _is_easy(bare, [])


def _digest(password: str) -> str:
    return hashlib.sha256(password.encode()).hexdigest()[:10]


def _is_guessable(password: str, own_words: Iterable[str]) -> bool:
    site = settings()
    known = (*own_words, "nidan", site.site_name, site.host)
    texts = [*map(typed.key, known), *(typed.name(text).lower() for text in known)]
    parts = {part for text in texts for part in (text, *re.split(r"[\W_]+", text))}
    words = sorted((part for part in parts if len(part) >= _SHORTEST_WORD), key=len, reverse=True)
    # Also score the password without the known words, for which zxcvbn gives some credit.
    rest = re.sub("|".join(map(re.escape, words)), "", password, flags=re.I)
    return not rest or any(_is_easy(text, words) for text in {password, rest})


def _is_easy(password: str, words: list[str]) -> bool:
    """Have zxcvbn score as much of the password as it can quickly."""
    from zxcvbn import matching, zxcvbn  # Its word lists are large, and a login never needs them.

    with _scoring:
        for length in _SCORED_LENGTHS:
            text = password[:length]
            symbols = matching.relevant_l33t_subtable(text, matching.L33T_TABLE)
            if len(matching.enumerate_l33t_subs(symbols)) * len(text) ** 2 <= _MOST_WORK:
                break
        return int(zxcvbn(text, words)["score"]) < _LOWEST_SCORE


def _is_blocked(password: str) -> bool:
    path = settings().password_blocklist
    try:
        return path is not None and blocklist.contains(path, password)
    except OSError as error:
        raise Fault(f"PASSWORD_BLOCKLIST cannot be read: {path}: {error.strerror}") from None


def looks_random(secret: str) -> bool:
    """Say whether a secret is strong enough to be stored under a fast hash."""
    from zxcvbn import zxcvbn

    with _scoring:
        found = zxcvbn(secret[:32])
    words = (part["token"] for part in found["sequence"] if part["pattern"] == "dictionary")
    return float(found["guesses_log10"]) >= 22 and sum(len(w) for w in words if len(w) > 3) < 12
