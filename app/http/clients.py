"""Who is at the other end. X-Forwarded-* is believed only from TRUSTED_PROXIES."""

from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address
from wsgiref.types import WSGIEnvironment

from flask import g, request
from werkzeug.datastructures import LanguageAccept
from werkzeug.http import parse_accept_header

from ..accounts.clients import Client
from ..primitives.i18n import LANGUAGES
from ..settings import Settings, settings

LONGEST_AGENT = 300


def current_client() -> Client:
    # WSGI has a header's bytes as Latin-1.
    sent = request.headers.get("User-Agent", "").encode("latin-1", errors="replace")
    agent = sent.decode(errors="replace")[:LONGEST_AGENT]
    return Client(
        address=address_of(request.environ, settings()),
        agent=agent if agent.isprintable() else "",
        language=browser_language(request.environ),
        browser=g.get("browser", ""),
        choice=g.get("choice"),
    )


def browser_language(environ: WSGIEnvironment) -> str | None:
    return _best_language(environ.get("HTTP_ACCEPT_LANGUAGE", "")[:200])


@lru_cache(maxsize=256)
def _best_language(header: str) -> str | None:
    for tag, quality in parse_accept_header(header, LanguageAccept):
        if quality and (code := tag[:2].lower()) in LANGUAGES:
            return code
    return None


def address_of(environ: WSGIEnvironment, site: Settings) -> str:
    """Return the nearest hop that is no proxy of ours. A client can forge all that precede it."""
    address = _parsed(environ.get("REMOTE_ADDR", ""))
    forwarded = environ.get("HTTP_X_FORWARDED_FOR", "").split(",")
    while _is_proxy(address, site) and forwarded and (hop := _parsed(forwarded.pop()[-60:])):
        address = hop
    return str(address or "")


def comes_from_proxy(environ: WSGIEnvironment, site: Settings) -> bool:
    return _is_proxy(_parsed(environ.get("REMOTE_ADDR", "")), site)


def _is_proxy(address: IPv4Address | IPv6Address | None, site: Settings) -> bool:
    return address is not None and any(address in network for network in site.trusted_proxies)


@lru_cache(maxsize=1024)
def _parsed(text: str) -> IPv4Address | IPv6Address | None:
    text = text.strip()
    # Some proxies add the client's port.
    if text.startswith("["):
        text = text[1:].partition("]")[0]
    elif text.count(":") == 1:
        text = text.partition(":")[0]
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address
