"""Chooses the server to ask, and keeps a silent one from tying up a worker's threads."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, TypeVar

from ..primitives import clock
from ..settings import Settings, settings
from .entries import Answer, DirectoryError, ServiceRefused, Silent, Unreachable

if TYPE_CHECKING:
    from .connection import Connection

T = TypeVar("T")
Bind = Callable[["Connection"], None]

# How many threads may wait for the directory. Together with those that may wait for a password
# hash, they are still fewer than a worker has.
AT_ONCE = 16
# A server that was silent, or lost the answer to a user's password, is asked last for this long.
SHUNNED_SECONDS = 30

log = logging.getLogger("nidan")

_places = threading.BoundedSemaphore(AT_ONCE)
_silent_at: dict[str, float] = {}
_asking_silent = threading.Lock()
_binding: dict[str, threading.Lock] = defaultdict(threading.Lock)
_successes: dict[str, int] = defaultdict(int)
_last_logged = ""
_WHY_REFUSED = {
    Answer.EXPIRED: " That password has expired.",
    Answer.MUST_CHANGE: " That password must be changed.",
}


class Crowded(DirectoryError):
    """Too many of this worker's threads are waiting for the directory."""


def connect(url: str) -> "Connection":
    from .connection import Connection  # A site without a directory never loads ldap3.

    site = settings()
    own_files = [path for path in (site.ldap_cert_file, site.ldap_key_file) if path]
    more_seconds = site.ldap_timeout_seconds - Settings.ldap_timeout_seconds
    return Connection(url, site.ldap_ca_file, own_files, more_seconds)


def bind_service(connection: "Connection") -> None:
    site = settings()
    if not site.ldap_bind_dn:
        connection.become_anonymous()
    elif (answer := connection.bind(site.ldap_bind_dn, site.ldap_bind_password or "")) is not (
        Answer.RIGHT
    ):
        raise ServiceRefused(
            f"{connection.url} refuses LDAP_BIND_DN with LDAP_BIND_PASSWORD."
            + _WHY_REFUSED.get(answer, "")
        )


def ask(work: Callable[["Connection"], T], urls: Sequence[str], bind: Bind = bind_service) -> T:
    """Do the work on the first replica that gets it done, as the service account.

    A user's password goes to one replica only, since each would count a wrong one.
    """
    if not _places.acquire(blocking=False):
        raise Crowded("Too many requests are waiting for the directory.")
    causes: dict[str, DirectoryError] = {}
    try:
        for url in sorted(urls, key=_is_shunned):
            connection = None
            try:
                with closing(connection := _bound(url, bind)):
                    done = work(connection)
                _log_once(None)
                return done
            except DirectoryError as error:
                causes[str(error)] = error
                is_last = connection is not None and connection.has_tried_a_user
                if isinstance(error, Silent) or (is_last and isinstance(error, Unreachable)):
                    _silent_at[url] = clock.now()
                if is_last:
                    break
    finally:
        _places.release()
    is_down = all(isinstance(cause, Unreachable) for cause in causes.values())
    failure = (Unreachable if is_down else DirectoryError)(
        " ".join(causes) or "LDAP_URL is not set."
    )
    _log_once(failure)
    raise failure


def _is_shunned(url: str) -> bool:
    return bool(clock.is_recent(_silent_at.get(url, 0), SHUNNED_SECONDS))


def _bound(url: str, bind: Bind) -> "Connection":
    with ExitStack() as always, ExitStack() as on_failure:
        # One thread at a time finds out whether a silent server is back. The others do not wait.
        if url in _silent_at:
            always.enter_context(_turn(_asking_silent, url, 0))
        connection = on_failure.enter_context(closing(connect(url)))
        # Binds queue, so that a flood tries a refused password once. A success frees all who wait.
        successes = _successes[url]
        with _turn(_binding[url], url, connection.opening_seconds):
            if is_first := _successes[url] == successes:
                bind(connection)
                _successes[url] += 1
        if not is_first:
            bind(connection)
        _silent_at.pop(url, None)
        on_failure.pop_all()
    return connection


@contextmanager
def _turn(lock: threading.Lock, url: str, seconds: int) -> Iterator[None]:
    if not lock.acquire(timeout=seconds):
        raise Unreachable(f"{url} does not answer.")
    try:
        yield
    finally:
        lock.release()


def _log_once(error: DirectoryError | None) -> None:
    """Log an outage only when it starts, or any stranger could fill the log with it."""
    global _last_logged
    kind = "down" if isinstance(error, Unreachable) else str(error or "")
    if error and kind != _last_logged:
        log.error("The directory cannot be used: %s", error)
    _last_logged = kind
