"""Names a browser by its User-Agent, in words of our own and never in the sender's."""

import re
from functools import lru_cache

# The first match wins: Edge claims to be Chrome, and Chrome to be Safari.
_BROWSERS = {
    "Edg": "Edge",
    "OPR": "Opera",
    "Firefox|FxiOS": "Firefox",
    "Chrom|CriOS": "Chrome",
    "Safari": "Safari",
}
_SYSTEMS = {
    "iPhone|iPad": "iOS",
    "Android": "Android",
    "Windows": "Windows",
    "Mac OS": "macOS",
    "CrOS": "ChromeOS",
    "Linux": "Linux",
}


@lru_cache(maxsize=256)
def name_of(agent: str) -> str:
    """Return a name such as "Firefox · Windows", which is empty for an unknown device."""
    names = [
        next((name for pattern, name in known.items() if re.search(pattern, agent)), "")
        for known in (_BROWSERS, _SYSTEMS)
    ]
    return " · ".join(filter(None, names))
