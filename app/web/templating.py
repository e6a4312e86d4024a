"""What every template can use. None of it asks the database."""

import hashlib
from collections.abc import MutableMapping
from functools import cache, partial
from typing import Any

from flask import Flask
from flask.templating import Environment
from markupsafe import Markup

from ..accounts import destinations, groups, passkey_standing
from ..admin import authority
from ..notices import details
from ..notices.events import Event
from ..primitives import clock, devices, i18n
from ..primitives.i18n import _
from ..primitives.resources import RESOURCES
from ..settings import Settings
from ..store.models import Permission
from ..twostep import ceremonies, passkeys
from . import editions, logo, pages, repeats


class FlatEnvironment(Environment):
    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Return a plain copy. Jinja's own chain of maps is walked anew for every part of a page.

        So a global that is added after a template has been loaded does not reach it.
        """
        return {**self.globals, **(d or {})}


def install(app: Flask, site: Settings) -> None:
    # Static files are addressed by their content, so browsers may keep them.
    app.config["SEND_FILE_MAX_AGE_DEFAULT"] = 365 * clock.DAY
    logo.install(app)
    jinja = app.jinja_env
    jinja.add_extension("jinja2.ext.i18n")
    jinja.install_gettext_callables(i18n.gettext, i18n.ngettext, newstyle=True)  # type: ignore[attr-defined]
    jinja.trim_blocks = jinja.lstrip_blocks = True
    jinja.globals.update(
        site=site,
        Permission=Permission,
        may_manage=authority.may_manage,
        may_read=authority.may_read,
        languages=i18n.LANGUAGES,
        language=i18n.language.get,
        roles=_roles,
        enforcement_levels=lambda: {level: _(label) for level, label in details.LEVELS.items()},
        logo_url=logo.url,
        asset=partial(_asset, site.base_path),
        passkey_obstacle=ceremonies.obstacle,
        passkey_words=passkeys.standing_in_words,
        NEVER=passkey_standing.NEVER,
        now=clock.now,
        login_url=pages.login_url,
        shown_to=editions.shown_to,
        once=repeats.once,
        this_page=pages.this_page,
        wanted_next=pages.wanted_next,
        next_page=lambda: destinations.own_page(pages.wanted_next()),
    )
    jinja.filters.update(
        time=_time,
        exact=clock.as_exact_text,
        actor=details.actor_in_words,
        quoted=groups.quoted,
        duration=i18n.duration,
        device=lambda agent: devices.name_of(agent) or agent[:40] or _("Unknown device"),
        qr=_qr,
        number="{:,}".format,
        listed=groups.listed,
        role=lambda role: _(details.ROLES[role]),
        in_words=lambda entry: details.in_words(entry.event, entry.detail),
        event=lambda value: Event(value).label,
    )


def _roles(given_by: authority.Authority | None = None) -> list[tuple[str, str]]:
    """List the roles with their labels: all, or those that someone may give."""
    return [
        (role, _(label))
        for role, label in details.ROLES.items()
        if not given_by or given_by.may(authority.to_manage(role))
    ]


@cache
def _asset(base_path: str, name: str) -> str:
    version = hashlib.sha256((RESOURCES / "static" / name).read_bytes()).hexdigest()[:8]
    return f"{base_path}/static/{name}?v={version}"


def _time(moment: float) -> Markup:
    """Show a time in UTC, which the page's script turns into the browser's own time."""
    tag = Markup('<time datetime="{}">{}</time>')
    return tag.format(clock.as_iso(moment), clock.as_text(moment))


def _qr(text: str) -> tuple[str, int]:
    """Return a QR code's picture and its width. A long text makes it larger, not finer."""
    import segno

    code = segno.make_qr(text, error="l")
    # A white ground and the full quiet zone, so that it scans on a dark page too.
    picture = code.svg_data_uri(border=4, dark="#000", light="#fff", omitsize=True)
    return str(picture), int(code.symbol_size(scale=5, border=4)[0])
