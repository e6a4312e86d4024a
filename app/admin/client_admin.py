"""Registering the apps that log in through OpenID Connect."""

import json
import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, select, update

from ..accounts import apps, fields, groups
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, quantities, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..sso import grants, protocol, signing, uris
from ..sso.presets import Preset
from ..store.database import db
from ..store.models import ClientSession, Grant, OidcClient, Permission
from . import app_demands
from .authority import Authority, administering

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


def add(
    by: Authority, details: Details, *, public: bool, client_id: str = "", secret: str = ""
) -> tuple[OidcClient, str | None]:
    """Register a client. Return it and its secret, which is never shown again."""
    with administering(by, Permission.MANAGE_APPS):
        client = OidcClient(
            public_id=_free_id(client_id) if client_id else secrets.token_hex(16),
            name="",
            redirect_uris="",
            logout_redirect_uris="",
            backchannel_logout_uri="",
            allow_password_only=False,
            scopes="",
            created_at=clock.now(),
        )
        _apply(client, details)
        given = None if public else _give_secret(client, secret)
        db.session.add(client)
        signing.ensure()
        record(Event.APP_ADDED, by.actor, detail=summary(client))
    return client, given


def addresses_from(preset: Preset, address: str) -> Details:
    """Fill in a preset's paths below the app's address. Its pasted redirect URI will do too."""
    address = typed.name(address)
    whole = uris.cleaned(
        address if "://" in address else f"https://{address}", "address", web_only=True
    )
    base = whole.partition("?")[0].rstrip("/").removesuffix(preset.redirect_path)
    return Details(
        redirect_uris=[base + path for path in (preset.redirect_path, *preset.other_paths)],
        logout_redirect_uris=[base + preset.after_logout_path] if preset.after_logout_path else [],
        backchannel_logout_uri=base + preset.backchannel_path if preset.backchannel_path else "",
    )


def edit(by: Authority, number: int, details: Details) -> OidcClient:
    with administering(by, Permission.MANAGE_APPS):
        client = numbered(number)
        before, name = summary(client), client.name
        _apply(client, details)
        if summary(client) != before:
            former = f" was={name}" if name != client.name else ""
            record(Event.APP_CHANGED, by.actor, detail=summary(client) + former)
    return client


def new_secret(by: Authority, number: int, chosen: str = "") -> str:
    """Replace the secret at once. Tokens stay, but a refresh needs the new secret."""
    with administering(by, Permission.MANAGE_APPS):
        client = numbered(number)
        if client.is_public:
            raise Invalid(_("A public client has no secret."))
        before, secret = client.secret_hash, _give_secret(client, chosen)
        if client.secret_hash != before:
            record(Event.APP_CHANGED, by.actor, detail=f"{client.name} new_secret=True")
        return secret


def change_id(by: Authority, number: int, client_id: str) -> None:
    with administering(by, Permission.MANAGE_APPS):
        if (client := numbered(number)).public_id != client_id:
            client.public_id = _free_id(client_id)
            record(Event.APP_CHANGED, by.actor, detail=f"{client.name} client_id={client_id}")


def _free_id(client_id: str) -> str:
    if not apps.CLIENT_ID.fullmatch(client_id):
        message = _("Use up to 64 letters, digits, dots, hyphens and underscores.")
        raise Invalid(message, field="client_id")
    if db.session.scalar(select(OidcClient.id).filter_by(public_id=client_id)):
        raise Invalid(_("Another app has that ID, or had it until lately."), field="client_id")
    return client_id


def remove(by: Authority, number: int) -> None:
    with administering(by, Permission.MANAGE_APPS):
        client = numbered(number)
        record(Event.APP_REMOVED, by.actor, detail=client.name)
        entered = select(ClientSession.id).filter_by(client_id=number).limit(1)
        if not (client.backchannel_logout_uri and db.session.scalar(entered)):
            db.session.delete(client)
            return
        # A name has no line break, so this one is free for another app.
        client.removed, client.name_key, client.groups = True, f"\n{client.public_id}", []
        db.session.execute(delete(Grant).filter_by(client_id=number))
        db.session.execute(
            update(ClientSession).filter_by(client_id=number).values(session_id=None)
        )


def numbered(number: int) -> OidcClient:
    return _existing(db.session.get(OidcClient, number, populate_existing=True))


def named(name: str) -> OidcClient:
    return _existing(find(name))


def problem_with(client: OidcClient, empty_groups: set[str] | None = None) -> str | None:
    """Return what an admin should know about a client that was accepted all the same."""
    if problem := app_demands.problem_with(client) or apps.group_problem(
        client, client.name, empty_groups
    ):
        return problem
    for uri in (settings().base_url, *client.redirect_uris.split()):
        if uri.startswith("http://") and not uris.is_loopback(uri):
            return _("%(uri)s is not HTTPS, so codes and tokens travel unprotected.", uri=uri)
    return None


def _apply(client: OidcClient, details: Details) -> None:
    name = fields.label(client.name if details.name is None else details.name)
    if not typed.key(name):
        raise Invalid(_("Enter a name."), field="name")
    if find(name) not in (None, client):
        raise Invalid(_("Another app has that name."), field="name")
    client.name, client.name_key = name, typed.key(name)
    if details.redirect_uris is not None:
        client.redirect_uris = _listed(details.redirect_uris, "redirect_uris")
    if not client.redirect_uris:
        raise Invalid(_("Enter at least one redirect URI."), field="redirect_uris")
    if details.logout_redirect_uris is not None:
        client.logout_redirect_uris = _listed(details.logout_redirect_uris, "logout_redirect_uris")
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
    if details.scopes is not None:
        client.scopes = _scopes(details.scopes)
    if details.max_days is not None:
        days = typed.name(details.max_days)
        client.max_days = quantities.whole_number(days, "max_days", 1, MOST_DAYS) if days else None


def _scopes(texts: Sequence[str]) -> str:
    names = re.findall(r"[^\s,;、]+", typed.key(" ".join(texts)))
    if not set(names) <= set(protocol.SCOPES):
        message = _("Choose among these scopes: %(scopes)s", scopes=", ".join(protocol.SCOPES))
        raise Invalid(message, field="scopes")
    return protocol.known_scopes(" ".join(["openid", *names])) if names else ""


def _listed(texts: Sequence[str], field: str) -> str:
    lines = [line for text in texts for line in text.splitlines() if typed.name(line)]
    if len(lines) > MOST_URIS:
        raise Invalid(_("Enter at most %(limit)d addresses.", limit=MOST_URIS), field=field)
    return " ".join(dict.fromkeys(uris.cleaned(line, field) for line in lines))


def _give_secret(client: OidcClient, chosen: str) -> str:
    secret = chosen or secrets.token_hex(32)
    client.secret_hash = tokens.digest(secret)
    return secret


def find(name: str) -> OidcClient | None:
    if not typed.is_storable(name):
        return None
    return db.session.scalar(select(OidcClient).filter_by(name_key=typed.key(name)))


def _existing(client: OidcClient | None) -> OidcClient:
    if client is None or client.removed:
        raise NotFound(_("There is no such app."))
    return client


def summary(client: OidcClient) -> str:
    options = app_demands.of(client)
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
        **app_demands.of(row),
    }
