"""Keeps a password hash's megabytes while hashes follow each other, and then hands them back.

By itself glibc does neither well: it frees them between two hashes, or keeps them for good with
each thread that has computed one. Other C libraries lack these functions, and are left alone.
"""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_LARGEST_FROM_HEAP = 32 * 2**20  # The most that glibc accepts.
_OPTIONS = {
    _M_ARENA_MAX: 1,
    _M_MMAP_THRESHOLD: _LARGEST_FROM_HEAP,
    _M_TRIM_THRESHOLD: 4 * _LARGEST_FROM_HEAP,
}

_libc = ctypes.CDLL(None)
_IS_GLIBC = hasattr(_libc, "malloc_trim")


def keep_until_trimmed() -> None:
    """Have freed memory kept, in one heap, which `trim` can shrink. Call before threads start."""
    if _IS_GLIBC:
        for option, value in _OPTIONS.items():
            _libc.mallopt(option, value)


def trim() -> None:
    if _IS_GLIBC:
        _libc.malloc_trim(0)
