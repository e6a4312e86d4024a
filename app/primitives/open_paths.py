"""The paths that an app leaves open, and the requests that are surely for one of them.

Proxies and apps disagree on what a path means. So a request counts only if it spells the path
plainly, and any doubt leaves it to the login.
"""

import re
from collections.abc import Iterable
from urllib.parse import quote, unquote

from . import typed

# What a browser leaves as it is in a path (RFC 3986, section 3.3).
_AS_IS = "/!$&'()*+,=:@"
# An empty segment, one of dots and spaces, or a character that some server gives a meaning.
_DOUBTFUL = re.compile(r"//|/[. ]+(/|$)|[\\;%?#\x00-\x1f\x7f-\x9f]")
_ESCAPE = re.compile("%[0-9a-f]{2}", re.I)


def cleaned(text: str) -> str | None:
    """Return `/path` or `/folder/*` as it is stored, or None if the text is neither."""
    path = _decoded(text.strip())
    if path is None or path == "/*" or "*" in path.removesuffix("/*") or not path.isprintable():
        return None
    return path


def covers(listed: Iterable[str], target: str) -> bool:
    """Say whether a request is for a listed path. `target` is its path and query, in Latin-1."""
    sent = target.partition("?")[0]
    sent = quote(sent, safe=f"{_AS_IS}%", encoding="latin-1", errors="replace")
    sent = _ESCAPE.sub(lambda escape: escape[0].upper(), sent)
    return _decoded(sent) is not None and any(
        sent.startswith(path[:-1]) if path.endswith("*") else sent == path
        for path in (quote(path, safe=_AS_IS) for path in listed)
    )


def _decoded(path: str) -> str | None:
    """Undo the percent-encoding, unless servers could read the path in more than one way."""
    try:
        decoded = unquote(path, errors="strict")
    except UnicodeError:
        return None
    # Some turn a full-width dot or slash into the plain one.
    folded = typed.normal("NFKC", decoded)
    if not path.startswith("/") or folded.count("/") != path.count("/") or _DOUBTFUL.search(folded):
        return None
    return decoded
