"""Random tokens, and the digests that are stored in their place."""

import hashlib
import secrets


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(token: str) -> str:
    """A fast hash is enough: tokens and keys are random, and too long to guess."""
    return hashlib.sha256(token.encode(errors="surrogatepass")).hexdigest()


def gate_token(session_token: str) -> str:
    """The token that guarded apps may see. The session's own token cannot be had from it."""
    return digest(f"gate:{session_token}")
