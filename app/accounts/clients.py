"""The browser or script at the other end, as its door saw it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Client:
    # A valid IP address, or empty.
    address: str = ""
    agent: str = ""
    language: str | None = None
