"""Registering the apps that log in through OpenID Connect."""

import secrets

from sqlalchemy import delete, select, update

from ..accounts import apps
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..sso import presets, signing, uris
from ..sso.presets import Preset
from ..store.database import db
from ..store.models import ClientSession, Grant, OidcClient, Permission, TokenCheck
from . import app_demands
from .authority import Authority, administering
from .client_details import Details as Details
from .client_details import apply
from .client_details import as_record as as_record
from .client_details import find as find
from .client_details import summary as summary


def add(
    by: Authority,
    details: Details,
    *,
    public: bool,
    client_id: str = "",
    secret: str = "",
    needs_use: bool = True,
) -> tuple[OidcClient, str | None]:
    """Register a client. Return it and its secret, which is never shown again."""
    with administering(by, Permission.MANAGE_APPS):
        client = OidcClient(
            public_id=_free_id(client_id) if client_id else secrets.token_hex(16),
            name="",
            name_key="",
            redirect_uris="",
            logout_redirect_uris="",
            backchannel_logout_uri="",
            allow_password_only=False,
            scopes="",
            created_at=clock.now(),
        )
        given = None if public else _give_secret(client, secret)
        db.session.add(client)
        apply(client, details, needs_use=needs_use)
        signing.ensure()
        record(Event.APP_ADDED, by.actor, detail=summary(client))
    return client, given


def addresses_from(preset: Preset, address: str) -> Details:
    """Fill in a preset's paths below the app's address. Its pasted redirect URI will do too."""
    address = typed.name(address)
    whole = uris.cleaned(
        address if "://" in address else f"https://{address}", "address", web_only=True
    )
    base = presets.base_of(preset, whole)
    return Details(
        redirect_uris=[base + path for path in (preset.redirect_path, *preset.other_paths)],
        logout_redirect_uris=[base + preset.after_logout_path] if preset.after_logout_path else [],
        backchannel_logout_uri=base + preset.backchannel_path if preset.backchannel_path else "",
    )


def edit(by: Authority, number: int, details: Details) -> OidcClient:
    with administering(by, Permission.MANAGE_APPS):
        client = numbered(number)
        before, name = summary(client), client.name
        apply(client, details, needs_use=bool(client.redirect_uris))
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
        record(Event.APP_CHANGED, by.actor, detail=f"{client.name} new_secret=True")
        return _give_secret(client, chosen)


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
        db.session.execute(delete(TokenCheck).filter_by(of_id=number))
        entered = select(ClientSession.id).filter_by(client_id=number).limit(1)
        if not (client.backchannel_logout_uri and db.session.scalar(entered)):
            db.session.delete(client)
            return
        # A name has no line break, so this one is free for another app.
        client.removed, client.name_key, client.groups = True, f"\n{client.public_id}", []
        client.sent_groups, client.claims = [], []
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


def _give_secret(client: OidcClient, chosen: str) -> str:
    secret = chosen or secrets.token_hex(32)
    client.secret_hash = tokens.digest(secret)
    return secret


def _existing(client: OidcClient | None) -> OidcClient:
    if client is None or client.removed:
        raise NotFound(_("There is no such app."))
    return client
