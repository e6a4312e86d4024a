"""What a passkey is asked to sign.

A challenge carries its own expiry and signature, so a stranger who asks for one causes no write.
It becomes a row when it is spent.
"""

import hmac
import secrets
from dataclasses import dataclass, field

from ..primitives import clock, tokens
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import SpentChallenge

LASTS = 5 * clock.MINUTE

_TIME_BYTES = 8
_SIGNED_BYTES = _TIME_BYTES + 24


@dataclass(frozen=True)
class Occasion:
    """What a challenge is good for, and for which session, half-finished login or browser."""

    purpose: str
    holder: str = field(repr=False)


def issue(occasion: Occasion) -> bytes:
    expires = int(clock.now() + LASTS).to_bytes(_TIME_BYTES)
    return _signed(occasion, expires + secrets.token_bytes(_SIGNED_BYTES - _TIME_BYTES))


def spend(occasion: Occasion, challenge: bytes) -> bool:
    """Use a challenge up. False if it is not ours, is for another occasion, is old or is spent."""
    expires_at, digest = int.from_bytes(challenge[:_TIME_BYTES]), tokens.digest(challenge.hex())
    genuine = hmac.compare_digest(challenge, _signed(occasion, challenge[:_SIGNED_BYTES]))
    if not genuine or not clock.is_running(expires_at, LASTS):
        return False
    with transaction(f"challenge:{digest}"):
        if db.session.get(SpentChallenge, digest):
            return False
        db.session.add(SpentChallenge(challenge_hash=digest, expires_at=expires_at))
    return True


def _signed(occasion: Occasion, body: bytes) -> bytes:
    text = f"{occasion.purpose}:{occasion.holder}:{body.hex()}"
    return body + bytes.fromhex(keyring().derive("challenge", text))
