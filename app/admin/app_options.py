"""An app's optional settings, and their checks: name, address, preflights and public paths."""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote

from ..accounts import fields
from ..primitives import hosts, open_paths, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.models import App
from . import app_claims, app_demands

MOST_PATHS = 50
LONGEST_PATH = 200
LONGEST_URL = 2000

_URL = re.compile(r"(?:(https?)://)?([^/?#:@]+)(.*)", re.I)


@dataclass(frozen=True)
class Options:
    """None leaves a value as it is."""

    name: str | None = None
    url: str | None = None
    allow_preflight: bool | None = None
    # Each text may list several, one a line.
    public_paths: Sequence[str] | None = None
    require_passkey: bool | None = None
    fresh_minutes: str | None = None
    send_groups: Sequence[str] | None = None

    def apply_to(self, app: App) -> None:
        app_demands.apply(app, self.require_passkey, self.fresh_minutes)
        app_claims.limit_groups(app, self.send_groups)
        if self.name is not None:
            app.name = fields.display_name(self.name)
        if self.url is not None:
            app.url = _clean_url(self.url)
        if self.allow_preflight is not None:
            app.allow_preflight = self.allow_preflight
        if self.public_paths is not None:
            app.public_paths = "\n".join(_clean_paths(self.public_paths))


def of(app: App) -> dict[str, object]:
    """Return the options as the command's list and the audit log show them."""
    return {
        "name": app.name,
        "url": app.url,
        "allow_preflight": app.allow_preflight,
        "public_paths": app.public_paths.splitlines() if app.public_paths else [],
        **app_demands.of(app),
        **app_claims.sent(app),
    }


def _clean_url(text: str) -> str:
    """Return a web address in ASCII, or nothing. One with no scheme gets Nidan's own."""
    if not (text := fields.short_text(text, "url", LONGEST_URL)):
        return ""
    for spelling in (text, hosts.as_typed(text)):
        if (parts := _URL.fullmatch(spelling)) and (host := hosts.domain_name(parts[2])):
            scheme = parts[1] or ("https" if settings().https else "http")
            rest = quote(parts[3], safe=string.punctuation)
            if address := hosts.parse_url(f"{scheme}://{host}{rest}"):
                return address.url
    raise Invalid(_("Enter an address such as https://wiki.example.org/."), field="url")


def _clean_paths(texts: Sequence[str]) -> list[str]:
    paths: dict[str, None] = {}
    for line in filter(None, (typed.name(line) for text in texts for line in text.splitlines())):
        path = open_paths.cleaned(fields.short_text(line, "public_paths", LONGEST_PATH))
        if path is None:
            message = _(
                "%(path)s cannot be a public path. Enter one such as /health, or /static/* for "
                "all that is in a folder.",
                path=line,
            )
            raise Invalid(message, field="public_paths")
        paths[path] = None
        if len(paths) > MOST_PATHS:
            message = _("List at most %(limit)d paths.", limit=MOST_PATHS)
            raise Invalid(message, field="public_paths")
    return list(paths)
