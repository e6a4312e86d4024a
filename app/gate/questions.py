"""Reads what the proxy asks. The headers are the ones that Authelia made customary."""

import re
from wsgiref.types import WSGIEnvironment

from ..accounts import access_tokens
from ..http import clients
from ..primitives import hosts
from ..primitives.i18n import N_
from ..settings import Settings

# A browser keeps an older cookie of the same name when COOKIE_DOMAIN has changed.
MOST_COOKIES = 3


class Unanswerable(Exception):
    def __init__(self, reason: str) -> None:
        self.reason = reason


def address_asked(environ: WSGIEnvironment, site: Settings, forwarded: bool) -> hosts.Address:
    """Each route reads its own headers only: the proxy passes on a client's copy of the others."""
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
    uri = environ.get("HTTP_X_FORWARDED_URI", "")
    # Were a part able to pass for the next one, a client could choose whose rules apply.
    separate = (
        scheme.isalpha() and uri.startswith("/") and not ("/" in host or "?" in host or "#" in host)
    )
    address = hosts.parse_url(f"{scheme}://{host}{uri}") if separate else None
    if address is None:
        raise Unanswerable(N_("The proxy sent no valid X-Forwarded-Proto, -Host and -Uri headers."))
    if _contradicts_host_header(environ, site, address):
        raise Unanswerable(N_("The request names two different hosts."))
    return address


def _contradicts_host_header(
    environ: WSGIEnvironment, site: Settings, address: hosts.Address
) -> bool:
    """WSGI cannot tell a client's X_Forwarded_Host from the proxy's X-Forwarded-Host.

    The proxy must drop it. If Caddy was not told to, its Host header still names the real app.
    """
    sent = hosts.parse_url(f"http://{environ.get('HTTP_HOST', '')}")
    if sent is None or site.cookie_domain is None or sent.host in (address.host, site.host):
        return False
    return hosts.is_within(sent.host, site.cookie_domain)


def token_of(environ: WSGIEnvironment) -> str:
    """Any other Authorization header is the app's business."""
    scheme, _, token = str(environ.get("HTTP_AUTHORIZATION", "")).partition(" ")
    token = token.strip()
    return token if token.startswith(access_tokens.PREFIX) and scheme.lower() == "bearer" else ""


def cookies_named(environ: WSGIEnvironment, name: str) -> list[str]:
    """Never empty. Apps set cookies of any shape, so the others are not parsed at all."""
    header = environ.get("HTTP_COOKIE", "")
    return re.findall(rf"(?:^|[;,\s]){name}=([0-9a-f]+)", header)[:MOST_COOKIES] or [""]


def is_browser(environ: WSGIEnvironment) -> bool:
    return "text/html" in environ.get("HTTP_ACCEPT", "") and "HTTP_X_REQUESTED_WITH" not in environ
