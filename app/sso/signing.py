"""The keys that sign ID tokens and logout tokens.

joserfc is imported on first use, so that a site with no client never loads it.
"""

import json
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from sqlalchemy import select

from ..primitives import clock
from ..primitives.refusals import Fault
from ..settings import settings
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import SigningKey
from ..store.prepared import Prepared

if TYPE_CHECKING:
    from joserfc.jwk import RSAKey

ALGORITHM = "RS256"
ID_TOKEN = "JWT"
LOGOUT_TOKEN = "logout+jwt"
SHORT_HINT = "hint+jwt"
LOCK = "signing keys"
LONGEST_HINT = 2000

# Apps cache the published keys, so the next one is shown for this long before it signs.
NOTICE = clock.HOUR
# After its successor starts, a key stays published for the tokens that it signed,
PUBLISHED_AFTER = clock.DAY
# and known for longer, since an app presents a long-expired ID token at logout.
KNOWN_AFTER = 365 * clock.DAY

_OLDEST_FIRST = select(SigningKey).order_by(SigningKey.starts_at)
_PRIVATE = Prepared(
    _OLDEST_FIRST.with_only_columns(SigningKey.starts_at, SigningKey.kid, SigningKey.private_pem)
)


def every() -> list[SigningKey]:
    return list(db.session.scalars(_OLDEST_FIRST))


def ensure() -> None:
    """Make the first key, if there is none."""
    with transaction(LOCK):
        if not every():
            _add(clock.now())


def rotate(*, at_once: bool) -> SigningKey:
    """Schedule a new key, or return the one that is waiting. `at_once` replaces all keys now."""
    with transaction(LOCK):
        keys, now = every(), clock.now()
        for key in keys:
            if key.starts_at > now + NOTICE + clock.SKEW:  # By a clock that ran ahead.
                key.starts_at = now if key is keys[0] else now + NOTICE
        if keys and not at_once and keys[-1].starts_at > now:
            return keys[-1]
        for key in keys if at_once else _replaced_before(keys, now - KNOWN_AFTER):
            db.session.delete(key)
        return _add(now + NOTICE if keys and not at_once else now)


def published() -> list[dict[str, str]]:
    keys = every()
    withdrawn = _replaced_before(keys, clock.now() - PUBLISHED_AFTER)
    return [json.loads(key.public_jwk) for key in keys if key not in withdrawn]


def sign(kind: str, claims: dict[str, Any]) -> str:
    from joserfc import jwt

    keys, now = _PRIVATE.rows(), clock.now()
    if not keys:
        raise Fault("There is no signing key. `nidan keys rotate-signing --now` makes one.")
    # Fall back on the first key, in case this node's clock is behind the one that made it.
    _starts_at, kid, sealed = next((key for key in reversed(keys) if key[0] <= now), keys[0])
    private = _loaded(keyring().unseal(SigningKey.private_pem, kid, sealed))
    header = {"alg": ALGORITHM, "kid": kid, "typ": kind}
    return jwt.encode(header, {"iss": settings().base_url, "iat": int(now), **claims}, private)


def read_hint(text: str) -> dict[str, Any] | None:
    """Return the claims of an ID token that this site issued, however long ago it expired."""
    if not (keys := every()):
        return None
    from joserfc import jwt
    from joserfc.errors import JoseError
    from joserfc.jwk import KeySet

    known = KeySet.import_key_set({"keys": [json.loads(key.public_jwk) for key in keys]})
    try:
        token = jwt.decode(text, known, [ALGORITHM])
    except (JoseError, ValueError, TypeError):
        return None
    # joserfc checks the signature alone.
    is_hint = token.header.get("typ") in (ID_TOKEN, SHORT_HINT)
    return token.claims if is_hint and token.claims.get("iss") == settings().base_url else None


def with_short_hint(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the parameters, with a short stand-in for an `id_token_hint` too long for a URL."""
    found = list(pairs)
    for place, (name, text) in enumerate(found):
        if name == "id_token_hint":
            if len(text) > LONGEST_HINT and (hint := read_hint(text)):
                # Expired from the start, so that no app can take it for a login.
                claims = {"exp": 1} | {claim: hint[claim] for claim in ("sub", "aud", "sid")}
                found[place] = name, sign(SHORT_HINT, claims)
            break
    return found


def _replaced_before(keys: list[SigningKey], moment: float) -> list[SigningKey]:
    return [key for key, successor in pairwise(keys) if successor.starts_at <= moment]


def _add(starts_at: float) -> SigningKey:
    from joserfc.jwk import RSAKey

    made = RSAKey.generate_key(2048, {"use": "sig", "alg": ALGORITHM}, auto_kid=True)
    key = SigningKey(
        kid=made.kid,
        private_pem=keyring().seal(
            SigningKey.private_pem, made.kid, made.as_pem(private=True).decode()
        ),
        public_jwk=json.dumps(made.as_dict(private=False)),
        starts_at=starts_at,
    )
    db.session.add(key)
    return key


@lru_cache(maxsize=4)
def _loaded(pem: str) -> "RSAKey":
    """Parse a private key once: that takes a hundred times as long as a signature."""
    from joserfc.jwk import RSAKey

    return RSAKey.import_key(pem)
