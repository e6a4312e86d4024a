"""Runs password hashes a few at a time, since each one holds many megabytes."""

import gc
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from ..primitives import allocator
from ..primitives.refusals import Busy
from ..store.database import close_spare_connections, release_connection

AT_ONCE = 2
# Fewer than a worker has threads, so that some are always free for pages and the gate.
MOST_WAITING = 40
IDLE_SECONDS = 5
NICENESS = 5

T = TypeVar("T")

_hashers: ThreadPoolExecutor
_places: threading.BoundedSemaphore
_last_used: float | None = None


def _give_way() -> None:
    """Lower this thread's priority, so that pages and the gate go first. Only Linux can."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(NICENESS)


def _start() -> None:
    global _hashers, _places
    # Threads of their own, so that no more than these ever hold a hash's memory.
    _hashers = ThreadPoolExecutor(AT_ONCE, "hash", initializer=_give_way)
    _places = threading.BoundedSemaphore(MOST_WAITING)


_start()
os.register_at_fork(after_in_child=_start)


def in_turn(work: Callable[[], T]) -> T:
    """Wait for a turn and do the work, or raise `Busy` at once if too many are waiting."""
    release_connection()
    if not _places.acquire(blocking=False):
        raise Busy
    global _last_used
    _last_used = time.monotonic()
    try:
        return _hashers.submit(work).result()
    finally:
        _places.release()


def release_memory_if_idle() -> None:
    """Give back the memory that logins took, once they have paused.

    Doing so at once would slow the next hash by a third.
    """
    global _last_used
    if _last_used is not None and time.monotonic() - _last_used > IDLE_SECONDS:
        _last_used = None
        close_spare_connections()
        gc.collect()
        allocator.trim()
