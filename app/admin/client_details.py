"""What an admin chooses for an OpenID Connect app: its checks, and how it is written down."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from ..accounts import fields, groups
from ..primitives import quantities, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..sso import grants, protocol, uris
from ..store.database import db
from ..store.models import OidcClient
from . import app_claims, app_demands

MOST_URIS = 20
MOST_DAYS = 3650


@dataclass(frozen=True)
class Details:
    """What an admin chooses. In an edit, None keeps what is there."""

    name: str | None = None
    redirect_uris: Sequence[str] | None = None
    logout_redirect_uris: Sequence[str] | None = None
    backchannel_logout_uri: str | None = None
    groups: Sequence[str] | None = None
    allow_password_only: bool | None = None
    # Empty for all scopes, and for the default number of days.
    scopes: Sequence[str] | None = None
    max_days: str | None = None
    require_passkey: bool | None = None
    fresh_minutes: str | None = None
    send_groups: Sequence[str] | None = None
    # Each text may list several, one a line.
    claims: Sequence[str] | None = None
    checks_tokens_of: Sequence[str] | None = None
    device_flow: bool | None = None


def apply(client: OidcClient, details: Details, *, needs_use: bool) -> None:
    """With `needs_use`, refuse to leave the client with nothing that it could do."""
    name = fields.label(client.name if details.name is None else details.name)
    if not typed.key(name):
        raise Invalid(_("Enter a name."), field="name")
    if find(name) not in (None, client):
        raise Invalid(_("Another app has that name."), field="name")
    client.name, client.name_key = name, typed.key(name)
    if details.redirect_uris is not None:
        client.redirect_uris = _listed(client, details.redirect_uris, "redirect_uris")
    if details.device_flow is not None:
        client.device_flow = details.device_flow
    if details.checks_tokens_of is not None:
        client.checked = _others(client, details.checks_tokens_of)
    # A tool on a device and an API send no browser anywhere.
    if needs_use and not (client.redirect_uris or client.device_flow or client.checked):
        raise Invalid(_("Enter at least one redirect URI."), field="redirect_uris")
    if details.logout_redirect_uris is not None:
        client.logout_redirect_uris = _listed(
            client, details.logout_redirect_uris, "logout_redirect_uris"
        )
    if details.backchannel_logout_uri is not None:
        uri = typed.name(details.backchannel_logout_uri)
        client.backchannel_logout_uri = uri and uris.cleaned(
            uri, "backchannel_logout_uri", web_only=True
        )
    if details.groups is not None:
        client.groups = groups.named(groups.parse(details.groups))
    if details.allow_password_only is not None:
        client.allow_password_only = details.allow_password_only
    app_demands.apply(client, details.require_passkey, details.fresh_minutes)
    app_claims.limit_groups(client, details.send_groups)
    if details.claims is not None:
        app_claims.set_claims(client, details.claims)
    client.is_tailored = bool(client.sent_groups or client.claims)
    if details.scopes is not None:
        client.scopes = _scopes(details.scopes)
    if details.max_days is not None:
        days = typed.name(details.max_days)
        client.max_days = quantities.whole_number(days, "max_days", 1, MOST_DAYS) if days else None


def _others(client: OidcClient, texts: Sequence[str]) -> list[OidcClient]:
    found = set()
    for name in filter(None, (typed.name(line) for text in texts for line in text.splitlines())):
        if (other := find(name)) is None:
            raise Invalid(
                _("There is no app named %(name)s.", name=name[:100]), field="checks_tokens_of"
            )
        found.add(other)
    if found and client.is_public:
        raise Invalid(_("A public client cannot check tokens."), field="checks_tokens_of")
    return sorted(found, key=lambda other: other.name_key)


def options_of(client: OidcClient) -> dict[str, object]:
    """Return the options that are set."""
    own = {
        "claims": app_claims.written(client),
        "checks_tokens_of": [other.name for other in client.checked],
        "device_flow": client.device_flow,
    }
    chosen = {name: value for name, value in own.items() if value}
    return app_demands.of(client) | app_claims.sent(client) | chosen


def _scopes(texts: Sequence[str]) -> str:
    names = re.findall(r"[^\s,;、]+", typed.key(" ".join(texts)))
    if not set(names) <= set(protocol.SCOPES):
        message = _("Choose among these scopes: %(scopes)s", scopes=", ".join(protocol.SCOPES))
        raise Invalid(message, field="scopes")
    return protocol.known_scopes(" ".join(["openid", *names])) if names else ""


def _listed(client: OidcClient, texts: Sequence[str], field: str) -> str:
    lines = [line for text in texts for line in text.splitlines() if typed.name(line)]
    if len(lines) > MOST_URIS:
        raise Invalid(_("Enter at most %(limit)d addresses.", limit=MOST_URIS), field=field)
    return " ".join(
        dict.fromkeys(uris.cleaned(line, field, public=client.is_public) for line in lines)
    )


def find(name: str) -> OidcClient | None:
    if not typed.is_storable(name):
        return None
    return db.session.scalar(select(OidcClient).filter_by(name_key=typed.key(name)))


def summary(client: OidcClient) -> str:
    options = options_of(client)
    return (
        f"{client.name} groups={groups.listed(client.groups)} "
        f"password_only={client.allow_password_only} redirect_uris={client.redirect_uris} "
        f"logout_redirect_uris={client.logout_redirect_uris} "
        f"backchannel_logout_uri={client.backchannel_logout_uri}"
        + (f" scopes={client.scopes}" if client.scopes else "")
        + (f" max_days={client.max_days}" if client.max_days else "")
        + (f" options={json.dumps(options, ensure_ascii=False)}" if options else "")
    )


def as_record(row: OidcClient) -> dict[str, object]:
    return {
        "name": row.name,
        "client_id": row.public_id,
        "public": row.is_public,
        "redirect_uris": row.redirect_uris.split(),
        "logout_redirect_uris": row.logout_redirect_uris.split(),
        "backchannel_logout_uri": row.backchannel_logout_uri or None,
        "groups": [group.name for group in row.groups],
        "allow_password_only": row.allow_password_only,
        "scopes": row.scopes.split(),
        "max_days": row.max_days or grants.MAX_DAYS,
        **options_of(row),
    }
