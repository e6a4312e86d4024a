"""Looks a password up in an operator's file of any size, in memory that does not grow with it.

Each line is a password, or its SHA-1 in hex with an optional `:count`, as breach lists have it.
"""

import bisect
import codecs
import hashlib
import re
from contextlib import suppress
from pathlib import Path
from typing import IO

from . import typed

_CHUNK = 1 << 20
_SAMPLES = 64
_LONGEST_LINE = 4096
# gzip, zip, 7z, xz, bzip2 and zstd.
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"7z\xbc\xaf", b"\xfd7zX", b"BZh9", b"\x28\xb5\x2f\xfd")


def is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4).startswith(_PACKED)


def contains(path: Path, password: str) -> bool:
    spellings = {password, password.strip(), typed.normal("NFD", password)}
    digests = {hashlib.sha1(s.encode(), usedforsecurity=False).hexdigest() for s in spellings}
    with path.open("rb") as file:
        start, size = file.read(3), path.stat().st_size
        unread = len(start) if start == codecs.BOM_UTF8 else 0
        if size > _CHUNK and _is_sorted_digests(file, size):
            if any(_has_digest(file, size, digest) for digest in digests):
                return True
            unread = size - _CHUNK  # The end is read through too, for lines that were added there.
    utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = spellings if utf16 else _as_saved(spellings)
    wanted = [f"\n{line.lower()}\n" for line in lines] + [f"\n{digest}" for digest in digests]
    with path.open(encoding="utf-16" if utf16 else "latin-1", errors="replace") as text:
        text.seek(unread)
        tail = "\n"
        while chunk := text.read(_CHUNK) + text.readline(_LONGEST_LINE):
            lowered = f"{tail}{chunk.lower()}\n"
            if any(line in lowered for line in wanted):
                return True
            tail = chunk[-1]
    return False


def _as_saved(spellings: set[str]) -> set[str]:
    """Return each spelling's bytes in the common encodings, decoded as Latin-1 like the file."""
    found = set()
    for spelling in spellings:
        for encoding in ("utf-8", "cp932", "cp1252"):
            with suppress(UnicodeEncodeError):
                found.add(spelling.encode(encoding).decode("latin-1"))
    return found


def _is_sorted_digests(file: IO[bytes], size: int) -> bool:
    sample = [_digest_from(file, size * n // _SAMPLES) for n in range(_SAMPLES)]
    return all(re.fullmatch("[0-9a-f]{40}", line) for line in sample) and sample == sorted(sample)


def _has_digest(file: IO[bytes], size: int, digest: str) -> bool:
    offset = bisect.bisect_left(range(size), digest, key=lambda at: _digest_from(file, at))
    return _digest_from(file, offset) == digest


def _digest_from(file: IO[bytes], offset: int) -> str:
    """Return the first 40 characters of the line after `offset`, or "~", which sorts last."""
    file.seek(offset)
    if offset:
        file.readline(_LONGEST_LINE)
    return file.readline(_LONGEST_LINE)[:40].decode("latin-1").lower().strip() or "~"
