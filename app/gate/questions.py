"""Reads what the proxy asks. The headers are the ones that Authelia made customary."""

import re
from functools import cache
from wsgiref.types import WSGIEnvironment

from ..accounts import access_tokens
from ..http import clients
from ..primitives import hosts
from ..primitives.i18n import N_
from ..settings import Settings

AUTH_REQUEST = "/api/authz/auth-request"
FORWARD_AUTH = "/api/authz/forward-auth"
TWO_HOSTS = N_("The request names two different hosts.")
OTHER_UPGRADE = N_("The proxy passed on an Upgrade header other than websocket.")

# A browser keeps an older cookie of the same name when COOKIE_DOMAIN has changed.
MOST_COOKIES = 10
# Traefik names a WebSocket's own scheme.
_WEB_SCHEMES = {"ws": "http", "wss": "https"}
# The Host header that the nginx files of version 0.1 send. They do not set X-Original-Method.
_HOST_OF_OLD_FILES = "nidan"
# A browser's preflight has no body, opens no WebSocket, and names no other method for the app.
_NOT_IN_A_PREFLIGHT = (
    *("CONTENT_TYPE", "HTTP_TRANSFER_ENCODING", "HTTP_UPGRADE"),
    *("HTTP_X_HTTP_METHOD", "HTTP_X_HTTP_METHOD_OVERRIDE", "HTTP_X_METHOD_OVERRIDE"),
)


class Unanswerable(Exception):
    """The proxy's question is malformed, or comes from an address that is not trusted."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


def address_asked(environ: WSGIEnvironment, site: Settings, forwarded: bool) -> hosts.Address:
    """Return the URL that the client wants.

    Each route reads its own headers only, because a proxy passes on a client's copy of the others.
    """
    if not forwarded:
        address = hosts.parse_url(environ.get("HTTP_X_ORIGINAL_URL", ""))
        if address is None:
            raise Unanswerable(N_("The proxy sent no valid X-Original-URL header."))
        return address
    if not clients.comes_from_proxy(environ, site):
        raise Unanswerable(N_("The proxy's address is not listed in the setting TRUSTED_PROXIES."))
    scheme, host = (
        environ.get("HTTP_X_FORWARDED_PROTO", ""),
        environ.get("HTTP_X_FORWARDED_HOST", ""),
    )
    scheme = _WEB_SCHEMES.get(scheme.lower()) or scheme
    uri = environ.get("HTTP_X_FORWARDED_URI", "")
    # Keep the three parts apart, or a client could choose which app's rules apply.
    separate = (
        scheme.isalpha() and uri.startswith("/") and not ("/" in host or "?" in host or "#" in host)
    )
    address = hosts.parse_url(f"{scheme}://{host}{uri}") if separate else None
    if address is None:
        raise Unanswerable(N_("The proxy sent no valid X-Forwarded-Proto, -Host and -Uri headers."))
    return address


def other_host(environ: WSGIEnvironment, site: Settings, address: hosts.Address) -> str:
    """Return the Host header's name, if it may be another app's than X-Forwarded-Host names.

    Some WSGI servers take a client's X_Forwarded_Host for the proxy's header. If Caddy was not
    told to drop it, its Host header still names the real app. Traefik's names Nidan's own machine,
    so only a registered app contradicts, or a host beside this one that names no port.
    """
    sent = "wsgi.version" in environ and hosts.parse_url(f"http://{environ.get('HTTP_HOST', '')}")
    if not sent or site.cookie_domain is None or sent.host in (address.host, site.host):
        return ""
    is_beside = sent.host.partition(".")[2] == address.host.partition(".")[2]
    if is_beside and ":" not in environ["HTTP_HOST"]:
        raise Unanswerable(TWO_HOSTS)
    return sent.host


def is_other_upgrade(environ: WSGIEnvironment) -> bool:
    """Say whether it switches to anything but a WebSocket, after which no request is checked."""
    return environ.get("HTTP_UPGRADE", "").strip(" \t").lower() not in ("", "websocket")


def is_preflight(environ: WSGIEnvironment, forwarded: bool) -> bool:
    """Say whether this is a browser's CORS preflight, by the method that the proxy vouches for.

    The gate sees no body but from Traefik. The other proxies refuse one themselves.
    """
    if not (environ.get("HTTP_ACCESS_CONTROL_REQUEST_METHOD") and "HTTP_ORIGIN" in environ):
        return False
    if any(map(environ.get, _NOT_IN_A_PREFLIGHT)):
        return False
    if forwarded:
        return environ.get("HTTP_X_FORWARDED_METHOD") == "OPTIONS"
    vouched = environ.get("HTTP_HOST") != _HOST_OF_OLD_FILES
    return vouched and environ.get("HTTP_X_ORIGINAL_METHOD") == "OPTIONS"


def token_of(environ: WSGIEnvironment) -> str:
    """Return Nidan's access token, if any. Any other Authorization header is the app's business."""
    scheme, _, token = str(environ.get("HTTP_AUTHORIZATION", "")).partition(" ")
    token = token.strip()
    return token if token.startswith(access_tokens.PREFIX) and scheme.lower() == "bearer" else ""


def cookies_named(environ: WSGIEnvironment, name: str) -> list[str]:
    """Return the cookie's values, or one empty one. Other apps' cookies are not parsed at all."""
    header = environ.get("HTTP_COOKIE", "")
    # Some servers join two Cookie headers with a comma. But a cookie's value may hold one too.
    for separator in ";,":
        if values := _cookie_after(separator, name).findall(f";{header}"):
            return values[:MOST_COOKIES]
    return [""]


@cache
def _cookie_after(separator: str, name: str) -> re.Pattern[str]:
    return re.compile(rf"{separator}[ \t]*{name}=([0-9a-f]+)")


def is_browser(environ: WSGIEnvironment) -> bool:
    return "text/html" in environ.get("HTTP_ACCEPT", "") and "HTTP_X_REQUESTED_WITH" not in environ
