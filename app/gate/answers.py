"""What the gate answers."""

import string
from http import HTTPStatus
from urllib.parse import quote
from wsgiref.types import WSGIEnvironment

from flask import Flask

from ..accounts import destinations
from ..accounts.apps import Verdict
from ..accounts.gate_check import Found
from ..http import clients
from ..primitives import i18n
from ..primitives.hosts import Address
from ..primitives.i18n import N_, _
from ..primitives.refusals import Busy
from ..settings import Settings
from . import questions

Answer = tuple[str, list[tuple[str, str]], bytes]

UNAVAILABLE = N_("The service cannot reach its data just now. Try again in a moment.")
_NEEDS_TWO_STEP = N_("This app needs a login that passed two-step verification, and yours did not.")
REASONS = {
    Verdict.UNKNOWN_APP: N_("This host is not registered as an app. An admin can add it."),
    Verdict.WRONG_GROUP: N_(
        "Your account is not in a group that may open this app. Ask an admin for access."
    ),
    Verdict.NOT_ENROLLED: _NEEDS_TWO_STEP,
    Verdict.NO_SECOND_STEP: _NEEDS_TWO_STEP,
    Verdict.NO_PASSKEY: N_("This app needs a token that was made after a login with a passkey."),
    Verdict.NOT_FRESH: N_("This app needs a recent second step, so no token opens it."),
}

_NO_STORE = ("Cache-Control", "no-store")
_AS_IS = string.punctuation.replace("%", "") + " "
_NO_ONE = [(f"Remote-{name}", "") for name in ("User", "Name", "Email", "Groups")]


def admission(found: Found | None) -> Answer:
    """Let the request in, with all four headers, so that even an empty one replaces a client's."""
    if found is None:
        return "200 OK", [*_NO_ONE, _NO_STORE], b""
    # Each name's `%` and `,` are encoded already.
    names = found.group_names.split(",") if found.group_names else []
    if found.sent_groups:
        names = list(set(names).intersection(found.sent_groups.split(",")))
    groups = ",".join(sorted(names))
    headers = [
        ("Remote-User", _encoded(found.username)),
        ("Remote-Name", _encoded(found.name or found.username)),
        ("Remote-Email", _encoded(found.email) if found.email_verified else ""),
        ("Remote-Groups", groups if groups.isascii() else quote(groups, safe=f"{_AS_IS}%")),
        _NO_STORE,
    ]
    return "200 OK", headers, b""


def _encoded(text: str) -> str:
    """Percent-encode `%`, and the UTF-8 of all that is not ASCII (RFC 3986, section 2.1)."""
    return text if text.isascii() and "%" not in text else quote(text, safe=_AS_IS)


def to_login(site: Settings, environ: WSGIEnvironment, address: Address, redirect: bool) -> Answer:
    """Point to the login page: by a redirect, or by a 401 whose Location the proxy may use."""
    url = _way_back(address)
    query = f"?next={quote(url, safe='')}" if url else ""
    headers = [("Location", f"{site.base_url}/login{query}"), _NO_STORE]
    if not redirect:
        return "401 Unauthorized", [*headers, ("WWW-Authenticate", "Bearer")], b""
    reads = environ.get("HTTP_X_FORWARDED_METHOD", "GET").upper() in ("GET", "HEAD")
    return "302 Found" if reads else "303 See Other", headers, b""


def _way_back(address: Address) -> str:
    """Return the URL, or if a login cannot carry that much, its path or the app's first page."""
    # WSGI has the URL's bytes as Latin-1.
    whole = quote(address.url, safe=string.punctuation, encoding="latin-1", errors="replace")
    choices = (whole, whole.partition("?")[0], f"{address.url.removesuffix(address.rest)}/")
    return next((url for url in choices if len(url) <= destinations.LONGEST), "")


def refusal(
    app: Flask,
    environ: WSGIEnvironment,
    status: int,
    reason: str,
    host: str = "",
    found: Found | None = None,
    address: Address | None = None,
) -> Answer:
    """Say why the app stays shut. The proxy shows this on the app's host, so links are whole."""
    site: Settings = app.extensions["settings"]
    language = (found and found.language) or clients.browser_language(environ)
    kind = "html" if questions.is_browser(environ) else "plain"
    with i18n.speaking(language or site.language):
        body = i18n.gettext(reason)
        if kind == "html":
            page = app.jinja_env.get_template("gate_refused.html")
            body = page.render(
                reason=body,
                host=(found and found.app_name) or host,
                username=found and found.username,
                url=_way_back(address) if address else "",
            )
        elif site.help_contact:
            body += f" {_('Need help? Ask here:')} {site.help_contact}"
    policy = f"default-src 'none'; style-src {site.origin}; img-src {site.origin}"
    headers = [
        ("Content-Type", f"text/{kind}; charset=utf-8"),
        ("Content-Security-Policy", f"{policy}; base-uri 'none'; frame-ancestors 'none'"),
        _NO_STORE,
    ]
    if status == 503:
        headers.append(("Retry-After", str(Busy.retry_after)))
    return f"{status} {HTTPStatus(status).phrase}", headers, body.encode()
