"""Judges Argon2 digests of an unusual length by the others in their file."""

from collections.abc import Iterator

from ...accounts import hash_checks, hash_kinds
from ...primitives.i18n import _
from ..findings import Problem
from .entries import Entry


class HashLengths:
    """Tells digests that were cut short from those that a system makes in an unusual length.

    An Argon2 hash does not record its length. One that all in a file share is taken as intended.
    """

    def __init__(self) -> None:
        self._sizes: set[int] = set()
        self._first, self._several, self._at_a_limit = "", False, True
        self._unusual: list[int] = []

    def see(self, entry: Entry) -> None:
        if not (stored := entry.password_hash) or "$argon2" not in stored[:13]:
            return
        size = hash_checks.argon2_size(stored)
        self._sizes.add(size)
        self._first = self._first or stored
        self._several |= stored != self._first
        # A database column that is too narrow cuts them all alike, at a round number.
        self._at_a_limit &= size % 3 == 0 and (len(stored) % 10 == 0 or len(stored) % 32 == 0)
        if not hash_checks.is_usual_argon2(size):
            self._unusual.append(entry.line)

    @property
    def _is_shared(self) -> bool:
        return self._several and len(self._sizes) == 1 and not self._at_a_limit

    def problems(self, file: str) -> Iterator[Problem]:
        for line in () if self._is_shared else self._unusual:
            yield Problem(line, "password_hash", hash_kinds.cut_short("Argon2").message, file)

    def notes(self) -> Iterator[str]:
        if self._unusual and self._is_shared:
            yield _(
                "The Argon2 digests have %(size)d bytes, which is unusual. Check that the export "
                "has not cut them short.",
                size=min(self._sizes),
            )
