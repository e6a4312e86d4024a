"""The calls that a client authenticates for: tokens, revocation and introspection.

Authlib runs them, in `server`, which is not imported until the site has a client.
"""

from contextlib import nullcontext
from typing import Literal

from ...accounts import apps, users
from ...accounts.clients import Client
from ...store.database import transaction
from ...store.models import OidcClient
from .. import devices, discovery, grant_tokens, grants, protocol, signing
from ..protocol import Pairs, ProtocolError

Call = Literal["token", "revocation", "introspection"]

# `token_type_hint` is left out: one look finds either kind, and an unknown hint is no error.
_READ = (
    *("client_id", "client_secret", "grant_type", "code", "redirect_uri", "code_verifier"),
    *("refresh_token", "scope", "token", "device_code"),
)


def answer(call: Call, pairs: Pairs, authorization: str) -> dict[str, object]:
    """Answer a form and its Authorization header."""
    form = protocol.single_values(pairs, _READ)
    if call == "token":
        _prepare_token_request(form)
    if call == "token" and form["grant_type"] == protocol.DEVICE_GRANT:
        return _signed(devices.poll(_caller(form, authorization), form.get("device_code", "")))
    _require_any_client()
    from . import server

    # Authlib reads a code and spends it in two steps, so the lock is around the whole call. It
    # returns its refusals, so the revocation after a replay commits.
    user_id = _user_to_lock(call, form)
    with transaction(users.lock_of(user_id)) if user_id else nullcontext():
        body = server.run(call, form, authorization)
    if "error" in body:
        message = body.get("error_description", "A parameter is missing or wrong.")
        raise ProtocolError(str(body["error"]), str(message))
    return _signed(body)


def begin_on_device(pairs: Pairs, authorization: str, sender: Client) -> dict[str, object]:
    form = protocol.single_values(pairs, _READ)
    return devices.begin(_caller(form, authorization), form.get("scope", "openid"), sender)


def _require_any_client() -> None:
    if not apps.any_client():
        raise ProtocolError("invalid_client", "No client is registered.")


def _caller(form: dict[str, str], authorization: str) -> OidcClient:
    _require_any_client()
    from . import server

    return server.caller(form, authorization)


def _signed(body: dict[str, object]) -> dict[str, object]:
    if isinstance(claims := body.get("id_token"), dict):  # Signing is too slow for the lock.
        body["id_token"] = signing.sign(signing.ID_TOKEN, claims)
    return body


def _prepare_token_request(form: dict[str, str]) -> None:
    if "grant_type" not in form:
        raise ProtocolError("invalid_request", "The parameter grant_type is missing.")
    if form["grant_type"] not in (*discovery.GRANT_TYPES, protocol.DEVICE_GRANT):
        message = "The grant_type must be authorization_code, refresh_token or a device code."
        raise ProtocolError("unsupported_grant_type", message)
    # Apps repeat at a refresh the scopes that they asked for, the ignored ones too.
    if scope := protocol.known_scopes(form.get("scope", "")):
        form["scope"] = scope


def _user_to_lock(call: Call, form: dict[str, str]) -> int | None:
    """Return the id of the user whose grant the call may change. A wrong guess takes no lock."""
    if call == "revocation":
        token = grant_tokens.find(form.get("token", ""))
        return token.grant.user_id if token else None
    if call == "introspection":
        return None
    if form["grant_type"] == "authorization_code":
        return grants.owner_of(form.get("code", ""))
    grant = grant_tokens.family_of(form.get("refresh_token", ""))
    return grant.user_id if grant else None
