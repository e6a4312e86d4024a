"""Host names and URLs, read strictly: whatever a browser might read differently is refused."""

import re
from contextlib import suppress
from typing import NamedTuple

from . import typed

_LABELS = r"[a-z0-9_-]+(?:\.[a-z0-9_-]+)*"
_ADDRESS = re.compile(
    rf"(https?)://({_LABELS})\.?(?::([0-9]{{1,5}}))?([/?#][^\x00-\x1f\x7f]*)?", re.A | re.I
)
_JOINER = re.compile("([\u200c\u200d])")
LONGEST_HOST = 253
LONGEST_LABEL = 63
# This leaves room for a name that was typed in a longer Unicode form.
_LONGEST_TYPED = 4 * LONGEST_HOST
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
    """Return the name as DNS and browsers have it: in lower case, and in Punycode by IDNA 2008.

    Python's own codec is IDNA 2003, which turns `straße` into `strasse`: someone else's domain.
    """
    if len(text) > _LONGEST_TYPED:
        return None
    try:
        name = text.strip(".").lower() if text.isascii() else _in_punycode(text)
    except ValueError:
        return None
    fits = len(name) <= LONGEST_HOST and max(map(len, name.split("."))) <= LONGEST_LABEL
    return name if fits and re.fullmatch(_LABELS, name) else None


def _in_punycode(text: str) -> str:
    import idna  # Its tables are large, and most sites never need them.

    labels = idna.uts46_remap(text, std3_rules=False).strip(".").split(".")
    if max(map(len, labels)) > LONGEST_LABEL:  # Punycode takes the square of a label's length.
        raise ValueError
    for label in labels:
        try:
            if not label.isascii():
                idna.check_label(label)
        except idna.IDNAError:
            # Names from before 2008, such as those with symbols, still resolve and may be stored.
            if _JOINER.search(label) or not label.encode("idna"):
                raise
    return ".".join(
        label if label.isascii() else f"xn--{label.encode('punycode').decode()}" for label in labels
    )


def as_typed(text: str) -> str:
    """Clean text that holds a domain as `typed.visible` does, but keep joiners that spell it.

    In Persian and Indic names, a name with the joiner and one without are two domains.
    """
    if len(text) > _LONGEST_TYPED or not _JOINER.search(text):
        return typed.visible(text)
    import idna

    def if_spelling(joiner: re.Match[str]) -> str:
        with suppress(ValueError):
            if idna.valid_contextj(text, joiner.start()):
                return joiner[0]
        return ""

    parts = _JOINER.split(_JOINER.sub(if_spelling, text))
    return "".join(part if _JOINER.fullmatch(part) else typed.visible(part) for part in parts)


def patterns_for(host: str) -> list[str]:
    """List every registered name that could match the host, the most specific first."""
    parents = host.split(".")[1:][-MOST_WILDCARD_LABELS:]
    return [host, *(".".join(["*", *parents[start:]]) for start in range(len(parents)))]


def is_within(host: str, domain: str) -> bool:
    return f".{host}".endswith(f".{domain}")
