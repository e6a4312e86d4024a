"""Hands freed memory back to the system, which glibc does not do by itself.

It would keep the megabytes of a password hash for good, with each thread that has computed one.
Other C libraries lack these functions, and need no such help.
"""

import ctypes

_M_ARENA_MAX = -8

_libc = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_libc, "malloc_trim")


def use_one_heap() -> None:
    """Before threads start. Only the main heap can be trimmed to its end."""
    if _IS_GLIBC:
        _libc.mallopt(_M_ARENA_MAX, 1)


def trim() -> None:
    if _IS_GLIBC:
        _libc.malloc_trim(0)
