"""Runs password hashes a few at a time, since each one holds many megabytes."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..primitives.refusals import Busy
from ..store.database import release_connection

AT_ONCE = 2
# Fewer than a worker has threads, so that some are always free for pages and the gate.
MOST_WAITING = 40

T = TypeVar("T")

_hashers: ThreadPoolExecutor
_places: threading.BoundedSemaphore


def _start() -> None:
    global _hashers, _places
    # Threads of their own: the allocator keeps a hash's memory with the thread that used it.
    _hashers = ThreadPoolExecutor(AT_ONCE, thread_name_prefix="hash")
    _places = threading.BoundedSemaphore(MOST_WAITING)


_start()
os.register_at_fork(after_in_child=_start)


def in_turn(work: Callable[[], T]) -> T:
    """Wait for a turn and do the work, or raise `Busy` at once if too many are waiting."""
    release_connection()
    if not _places.acquire(blocking=False):
        raise Busy
    try:
        return _hashers.submit(work).result()
    finally:
        _places.release()
