"""A client's addresses: which may be registered, and which request matches one."""

import re
from urllib.parse import quote, urlencode, urlsplit

from ..primitives import typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid

LONGEST = 1000

_CHARACTERS = re.compile(r"[A-Za-z0-9._~:/?\[\]@!$&'()+,;=%-]+")
_HOST = re.compile(r"([\w-]{1,63}(\.[\w-]{1,63})*\.?|\[[0-9a-fA-F:.]+\])(:[0-9]{1,5})?")
# Schemes that a browser or the system handles itself, and near misses of the web's own.
_TAKEN = re.compile(
    r".?|.*script|data|file(system)?|blob|about|view-source|jar|resource|content|intent|smb|s?ftps?"
    r"|wss?|mailto|tel|sms|ssh|telnet|ldaps?|search|(chrome|edge|moz|ms|search)(-.*)?|h+t+p+s*"
    r"|mhtml|res|shell|nfs|afp"
)
_LOOPBACK = re.compile(r"(http://(?:localhost|127\.0\.0\.1|\[::1\]))(?::([0-9]{1,5}))?(?=[/?]|\Z)")


def cleaned(text: str, field: str, *, web_only: bool = False, public: bool = False) -> str:
    """Return an address that may be registered.

    A native app's scheme is a reversed domain. That of a `public` client may be a plain word.
    """
    uri = typed.name(text)
    if len(uri) > LONGEST:
        raise Invalid(_("Use at most %(limit)d characters.", limit=LONGEST), field=field)
    if not public and not web_only and _is_whole(uri, False, True) != _is_whole(uri, False, False):
        raise Invalid(
            _("Only a public client can use an app's own scheme without a dot."), field=field
        )
    if not _is_whole(uri, web_only, public):
        message = _(
            "“%(uri)s” is not a whole address such as https://app.example.org/callback, in ASCII "
            "and without *, # or a user name.",
            uri=uri[:100],
        )
        raise Invalid(message, field=field)
    return uri


def _is_whole(uri: str, web_only: bool, public: bool) -> bool:
    if not _CHARACTERS.fullmatch(uri):
        return False
    try:
        parts = urlsplit(uri)
        if parts.port == 0:
            return False
    except ValueError:
        return False
    has_host = _HOST.fullmatch(parts.netloc) is not None
    if parts.scheme in ("http", "https"):
        return has_host
    # Without the slash, this would take `app.example.org:8443/callback` for a scheme.
    is_own = "." in parts.scheme or (public and not _TAKEN.fullmatch(parts.scheme))
    is_native = is_own and uri.partition(":")[2].startswith("/")
    return is_native and not web_only and (has_host or not parts.netloc)


def is_among(uri: str, registered: str) -> bool:
    """Say whether an address is registered, exactly but for a loopback port, which may vary."""
    return _without_loopback_port(uri) in map(_without_loopback_port, registered.split())


def _without_loopback_port(uri: str) -> str:
    found = _LOOPBACK.match(uri)
    return found[1] + uri[found.end() :] if found and int(found[2] or 0) <= 65535 else uri


def is_loopback(uri: str) -> bool:
    return _LOOPBACK.match(uri) is not None


def with_query(uri: str, **values: str) -> str:
    """Add the values that are not empty, and leave the address's own query as it is."""
    query = urlencode({name: value for name, value in values.items() if value}, quote_via=quote)
    return f"{uri}{'&' if '?' in uri else '?'}{query}" if query else uri
