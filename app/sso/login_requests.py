"""Reads the request with which an app sends a browser to log in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlencode

from ..accounts import apps, destinations
from ..primitives import tokens
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.models import OidcClient
from . import protocol, signing, uris
from .protocol import Pairs, ProtocolError

# The request travels through the login as its destination, with a little added.
LONGEST = destinations.LONGEST - 200

_READ = (
    *("client_id", "redirect_uri", "response_type", "response_mode", "scope", "state", "nonce"),
    *("code_challenge", "code_challenge_method", "prompt", "max_age", "id_token_hint"),
    *("login_hint", "request", "request_uri", destinations.AFTER_SESSION),
)


@dataclass(frozen=True)
class ReturnAddress:
    """Where the answer goes. Once this is known to be the client's own, errors go there too."""

    client: OidcClient
    uri: str
    state: str
    # The app takes the answer as a form, and not in the query.
    by_form: bool = False

    def answer(self, **fields: str) -> dict[str, str]:
        fields |= {"state": self.state, "iss": settings().base_url}
        return {name: value for name, value in fields.items() if value}

    def with_answer(self, **fields: str) -> str:
        return uris.with_query(self.uri, **self.answer(**fields))


class WrongAddress(Invalid):
    def __init__(self, client: OidcClient, uri: str) -> None:
        message = _(
            "%(app)s asked to return to an address that is not registered for it. Its admin can "
            "compare the app's redirect URI with the one on the Apps page.",
            app=client.name,
        )
        super().__init__(message)
        self.client, self.uri = client, uri


@dataclass(frozen=True)
class LoginRequest:
    back: ReturnAddress
    given: dict[str, str]
    scope: str
    prompts: frozenset[str]
    max_age: int | None
    # The user whom `id_token_hint` names.
    subject: str | None
    # Set on the way back from a login that this request asked for. Anyone can write it in a URL,
    # so it only tells the login page to show its form.
    after_session: int | None

    def as_destination(self, after_session: int | None) -> str:
        """Return the path that repeats this request."""
        mark = {} if after_session is None else {destinations.AFTER_SESSION: str(after_session)}
        return f"{settings().base_path}{protocol.AUTHORIZE}?{urlencode(self.given | mark)}"


def digest_of(given: Mapping[str, str]) -> str:
    """Return what a request is known by, on its way to the login and back."""
    own = [(name, given.get(name, "")) for name in _READ if name != destinations.AFTER_SESSION]
    return tokens.digest(urlencode(own))


def return_address(pairs: Pairs) -> ReturnAddress:
    """Find the client and check its address. A refusal here is for a page, never a redirect."""
    read = [(name, value) for name, value in pairs if name in _READ and value]
    if len(settings().base_path + urlencode(read)) > LONGEST:
        raise Invalid(_("The app's request is too long."))
    ids, addresses, states = (
        [value for name, value in read if name == wanted]
        for wanted in ("client_id", "redirect_uri", "state")
    )
    client = apps.client_with(ids[0]) if len(ids) == 1 else None
    if client is None:
        raise Invalid(_("The app that sent you here is not registered. Tell its admin."))
    if len(addresses) != 1 or not uris.is_among(addresses[0], client.redirect_uris):
        raise WrongAddress(client, addresses[0] if len(addresses) == 1 else "")
    by_form = ("response_mode", "form_post") in read
    return ReturnAddress(client, addresses[0], states[0] if states else "", by_form)


def read(back: ReturnAddress, pairs: Pairs) -> LoginRequest:
    given = protocol.single_values(pairs, _READ)
    _require_code_flow(given)
    _require_sound_pkce(given, back.client)
    scope = protocol.scope_of(given)
    prompts = frozenset(given.get("prompt", "").split())
    if "none" in prompts and len(prompts) > 1:
        raise ProtocolError("invalid_request", "prompt=none cannot stand with another value.")
    return LoginRequest(
        back,
        given,
        scope,
        prompts,
        max_age=_number(given, "max_age"),
        subject=_hinted_subject(given),
        after_session=_number(given, destinations.AFTER_SESSION),
    )


def _require_code_flow(given: dict[str, str]) -> None:
    for name in ("request", "request_uri"):
        if name in given:
            raise ProtocolError(f"{name}_not_supported", "Request objects are not supported.")
    if "response_type" not in given:
        raise ProtocolError("invalid_request", "The parameter response_type is missing.")
    if given["response_type"] != "code":
        raise ProtocolError("unsupported_response_type", "The response_type must be code.")
    if given.get("response_mode", "query") not in ("query", "form_post"):
        raise ProtocolError("invalid_request", "The response_mode must be query or form_post.")


def _require_sound_pkce(given: dict[str, str], client: OidcClient) -> None:
    challenge, method = given.get("code_challenge", ""), given.get("code_challenge_method")
    if not (challenge or method or client.is_public):
        return
    # A method that is left out means `plain` (RFC 7636, 4.3).
    if method != "S256" or not re.fullmatch("[A-Za-z0-9_-]{43}", challenge):
        message = "Send a code_challenge of 43 characters, with code_challenge_method=S256."
        raise ProtocolError("invalid_request", message)


def _number(given: dict[str, str], name: str) -> int | None:
    if name not in given:
        return None
    if not re.fullmatch("[0-9]{1,18}", given[name]):
        raise ProtocolError("invalid_request", f"The parameter {name} must be a whole number.")
    return int(given[name])


def _hinted_subject(given: dict[str, str]) -> str | None:
    if "id_token_hint" not in given:
        return None
    if (hint := signing.read_hint(given["id_token_hint"])) is None:
        raise ProtocolError("invalid_request", "The id_token_hint was not issued here.")
    return str(hint["sub"])
