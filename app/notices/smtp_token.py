"""Gets the bearer token for XOAUTH2 by client credentials (RFC 6749, section 4.4).

It uses no proxy and follows no redirect, so the client secret reaches the one configured address.
"""

import http.client
import json
import re
import socket
import threading
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode, urlsplit

from ..primitives import clock
from ..settings import Settings, settings

TIMEOUT = 15
LARGEST_ANSWER = 64 * 1024
RENEW_BEFORE_END = 5 * clock.MINUTE

_ERRORS = (  # RFC 6749, section 5.2
    "invalid_request",
    "invalid_client",
    "invalid_grant",
    "unauthorized_client",
    "unsupported_grant_type",
    "invalid_scope",
)


class NoToken(OSError):
    def __init__(self, why: str) -> None:
        super().__init__(f"SMTP_OAUTH_TOKEN_URL gave no token: {why}")


@dataclass(frozen=True)
class _Token:
    text: str = field(repr=False)
    asked_at: float
    renew_at: float


_kept: dict[Settings, _Token] = {}


def current() -> str:
    """Return this worker's token, or a new one if that is near its end. Raises `NoToken`."""
    token = _kept.get(settings())
    if token is None or not token.asked_at <= clock.now() < token.renew_at:
        token = _kept[settings()] = _fetch()
    return token.text


def forget() -> None:
    _kept.pop(settings(), None)


def _fetch() -> _Token:
    asked_at = clock.now()
    try:
        status, body = _post()
    except OSError as error:
        raise NoToken(f"{type(error).__name__}: {error}") from None
    except (http.client.HTTPException, ValueError):  # These may quote the answer.
        raise NoToken("its answer is not HTTP") from None
    answer = _json_object(body)
    text, seconds = answer.get("access_token"), str(answer.get("expires_in"))
    if status != 200 or not isinstance(text, str) or not re.fullmatch("[!-~]+", text):
        raise NoToken(" ".join([f"it answered {status}", *_error_codes(answer)]))
    lifetime = int(seconds) if re.fullmatch("[0-9]{1,9}", seconds) else 0
    return _Token(text, asked_at, asked_at + lifetime - RENEW_BEFORE_END)


def _post() -> tuple[int, bytes]:
    site = settings()
    url = urlsplit(str(site.smtp_oauth_token_url))
    form = {
        "grant_type": "client_credentials",
        "client_id": site.smtp_oauth_client_id,
        "client_secret": site.smtp_oauth_client_secret,
        "scope": site.smtp_oauth_scope,
    }
    headers = {"Content-Type": "application/x-www-form-urlencoded", "User-Agent": "Nidan"}
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    with closing(kind(url.netloc, timeout=TIMEOUT)) as connection:
        connection.connect()
        # The timeout is for each read, and an answer that drips would outlast the mail's lease.
        deadline = threading.Timer(TIMEOUT, _cut, [connection.sock])
        deadline.start()
        try:
            connection.request("POST", url.path or "/", urlencode(form), headers)
            with connection.getresponse() as response:
                return response.status, response.read(LARGEST_ANSWER)
        finally:
            deadline.cancel()


def _cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _json_object(body: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(answer := json.loads(body), dict):
            return answer
    return {}


def _error_codes(answer: dict[str, Any]) -> list[str]:
    """List the standard's code and Microsoft's. Free text is left out: it may quote the secret."""
    numbers = answer.get("error_codes")
    return [error for error in _ERRORS if error == answer.get("error")] + [
        f"AADSTS{number}"
        for number in (numbers if isinstance(numbers, list) else [])
        if isinstance(number, int)
    ]
