"""Chooses the server to ask, and keeps a silent one from tying up a worker's threads."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from ..primitives import clock
from ..settings import settings
from .entries import Answer, DirectoryError, Silent, Unreachable

if TYPE_CHECKING:
    from .connection import Connection

# How many threads may wait for the directory. Together with those that may wait for a password
# hash, they are still fewer than a worker has.
AT_ONCE = 16
# A server that was silent is asked last for this long.
SHUNNED_SECONDS = 30

log = logging.getLogger("nidan")

_places = threading.BoundedSemaphore(AT_ONCE)
_silent_at: dict[str, float] = {}
_asking_silent = threading.Lock()
_last_logged = ""


class Crowded(DirectoryError):
    """Too many of this worker's threads are waiting for the directory."""


def connect(url: str) -> "Connection":
    from .connection import Connection  # A site without a directory never loads ldap3.

    return Connection(url, settings().ldap_ca_file)


def bind_service(connection: "Connection") -> None:
    site = settings()
    if connection.bind(site.ldap_bind_dn or "", site.ldap_bind_password or "") is not Answer.RIGHT:
        raise DirectoryError(f"{connection.url} refuses LDAP_BIND_DN with LDAP_BIND_PASSWORD.")


@contextmanager
def first_that_answers() -> Iterator["Connection"]:
    """Yield a connection that is bound as the service account, to the first replica that is up."""
    if not _places.acquire(blocking=False):
        raise Crowded("Too many requests are waiting for the directory.")
    try:
        with closing(_first()) as connection:
            try:
                yield connection
            except Silent:
                _silent_at[connection.url] = clock.now()
                raise
        _log_once(None)
    except DirectoryError as error:
        _log_once(error)
        raise
    finally:
        _places.release()


def _is_shunned(url: str) -> bool:
    return bool(clock.is_recent(_silent_at.get(url, 0), SHUNNED_SECONDS))


def _first() -> "Connection":
    causes = []
    for url in sorted(settings().ldap_url or (), key=_is_shunned):
        suspect = url in _silent_at
        # One thread at a time finds out whether a silent server is back. The others do not wait.
        if suspect and not _asking_silent.acquire(blocking=False):
            causes.append(f"{url} does not answer.")
            continue
        try:
            connection = _bound(url)
            _silent_at.pop(url, None)
            return connection
        except Unreachable as error:
            if isinstance(error, Silent):
                _silent_at[url] = clock.now()
            causes.append(str(error))
        finally:
            if suspect:
                _asking_silent.release()
    raise Unreachable(" ".join(causes) or "LDAP_URL is not set.")


def _bound(url: str) -> "Connection":
    connection = connect(url)
    try:
        bind_service(connection)
    except DirectoryError:
        connection.close()
        raise
    return connection


def _log_once(error: DirectoryError | None) -> None:
    """Log an outage only when it starts, or any stranger could fill the log with it."""
    global _last_logged
    kind = "down" if isinstance(error, Unreachable) else str(error or "")
    if error and kind != _last_logged:
        log.error("The directory cannot be used: %s", error)
    _last_logged = kind
