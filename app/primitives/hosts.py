"""Host names and URLs, read strictly: whatever a browser might read differently is refused."""

import re
from typing import NamedTuple

_LABELS = r"[a-z0-9_-]+(?:\.[a-z0-9_-]+)*"
_ADDRESS = re.compile(
    rf"(https?)://({_LABELS})\.?(?::([0-9]{{1,5}}))?([/?#][^\x00-\x1f\x7f]*)?", re.A | re.I
)
LONGEST_HOST = 253
MOST_WILDCARD_LABELS = 10
DEFAULT_PORTS = {"http": 80, "https": 443}


class Address(NamedTuple):
    scheme: str
    host: str
    # Empty for the scheme's default.
    port: str
    rest: str

    @property
    def url(self) -> str:
        return f"{self.scheme}://{self.host}{':' if self.port else ''}{self.port}{self.rest}"


def parse_url(url: str) -> Address | None:
    parts = _ADDRESS.fullmatch(url)
    if parts is None or len(parts[2]) > LONGEST_HOST or int(parts[3] or 0) > 65535:
        return None
    scheme, port = parts[1].lower(), parts[3] or ""
    return Address(
        scheme,
        parts[2].lower(),
        "" if port == str(DEFAULT_PORTS[scheme]) else port,
        parts[4] or "/",
    )


def domain_name(text: str) -> str | None:
    """As it travels in a Host header: in lower case, and in Punycode."""
    try:
        name = text.strip(".").encode("idna").decode().lower()
    except UnicodeError:
        return None
    return name if len(name) <= LONGEST_HOST and re.fullmatch(_LABELS, name) else None


def patterns_for(host: str) -> list[str]:
    """Every registered name that could match the host, the most specific first."""
    parents = host.split(".")[1:][-MOST_WILDCARD_LABELS:]
    return [host, *(".".join(["*", *parents[start:]]) for start in range(len(parents)))]


def is_within(host: str, domain: str) -> bool:
    return f".{host}".endswith(f".{domain}")
