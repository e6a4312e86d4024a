"""Bounds the requests that wait for their body or for a thread: in time, number and memory."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

BODY_SECONDS = 20
MOST = 1024
MOST_BYTES = 16 * 2**20


class WaitingRoom:
    """When it is full, whoever has waited longest must leave, so a prompt sender always gets in."""

    def __init__(self, most: int = MOST) -> None:
        self._most, self._bytes = most, 0
        self._sizes: dict[asyncio.Timeout, int] = {}

    @asynccontextmanager
    async def place(self, size: int) -> AsyncIterator[None]:
        """Run a block that may hold this many bytes. Raises `TimeoutError` if it is given up."""
        async with asyncio.timeout(BODY_SECONDS) as deadline:
            self._sizes[deadline] = size
            self._bytes += size
            while len(self._sizes) > self._most or self._bytes > MOST_BYTES:
                oldest = next(iter(self._sizes))
                self._bytes -= self._sizes.pop(oldest)
                if not oldest.expired():
                    oldest.reschedule(0)
            try:
                yield
            finally:
                self._bytes -= self._sizes.pop(deadline, 0)
