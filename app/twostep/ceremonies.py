"""WebAuthn's two ceremonies, by the `webauthn` library: creating a passkey, and proving one.

The library is imported where it is used, so that a site without passkeys never loads it.
"""

import json
import logging
import re
from contextlib import suppress
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Any

from sqlalchemy import select

from ..primitives import clock, hosts
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.database import db
from ..store.keyring import keyring
from ..store.models import Passkey, User
from . import challenges
from .challenges import Occasion

_TIMEOUT_MS = 1000 * challenges.LASTS
# COSE's numbers for ES256, EdDSA and RS256. Some security keys write an EdDSA key wrongly.
_ALGORITHMS: list[Any] = [-7, -8, -257]
_MOST_TRANSPORTS = 16

log = logging.getLogger("nidan")


class _Refused(Exception):
    """Holds the cause as a word of ours: the library's messages quote what a stranger sent."""


@dataclass(frozen=True)
class Creation:
    """A browser's answer with a new passkey, as JSON."""

    text: str = field(repr=False)
    occasion: Occasion
    name: str = ""


@dataclass(frozen=True)
class Assertion:
    """A browser's answer to a challenge, as JSON."""

    text: str = field(repr=False)
    occasion: Occasion
    # Without a password, the authenticator itself must have checked a PIN or a fingerprint.
    alone: bool = False
    # Whether the user has just given their password too.
    after_password: bool = False


def obstacle() -> str | None:
    """Say why browsers refuse passkeys at BASE_URL, if they do."""
    site = settings()
    with suppress(ValueError):
        ip_address(site.host)
        return _("Passkeys cannot be used here, because this site has an IP address and no name.")
    if not site.https and not hosts.is_within(site.host, "localhost"):
        return _("Passkeys cannot be used here, because this site is not served over HTTPS.")
    return None


def passkeys_of(user: User) -> list[Passkey]:
    return list(db.session.scalars(select(Passkey).filter_by(user_id=user.id).order_by(Passkey.id)))


def id_named_in(assertion: Assertion) -> str | None:
    try:
        named = json.loads(assertion.text)["id"]
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    return named if isinstance(named, str) and re.fullmatch("[\\w-]{1,1364}", named, re.A) else None


def passkey_named_in(assertion: Assertion) -> Passkey | None:
    named = id_named_in(assertion)
    return db.session.scalar(select(Passkey).filter_by(credential_id=named)) if named else None


def is_by_one_that_counts(proof: object) -> bool:
    """Say whether a proof that was accepted is from a passkey that counts."""
    passkey = passkey_named_in(proof) if isinstance(proof, Assertion) else None
    return bool(passkey and passkey.counts)


def creation_options(user: User, occasion: Occasion) -> str:
    import webauthn
    from webauthn.helpers import structs

    options = webauthn.generate_registration_options(
        rp_id=_relying_party(),
        rp_name=settings().site_name,
        user_id=_handle_of(user),
        user_name=user.username,
        user_display_name=user.display_name,
        challenge=challenges.issue(occasion),
        timeout=_TIMEOUT_MS,
        supported_pub_key_algs=_ALGORITHMS,
        # A plain security key is welcome too. It just cannot log in alone.
        authenticator_selection=structs.AuthenticatorSelectionCriteria(
            resident_key=structs.ResidentKeyRequirement.PREFERRED,
            user_verification=structs.UserVerificationRequirement.PREFERRED,
        ),
    )
    return _as_json(options, excludeCredentials=_descriptors(user), extensions={"credProps": True})


def created(user: User, text: str, occasion: Occasion) -> Passkey | None:
    """Return the new passkey, not yet named or stored, if the browser's answer is good."""
    import webauthn
    from webauthn.helpers import (
        bytes_to_base64url,
        parse_registration_credential_json,
    )

    try:
        answer = parse_registration_credential_json(text)
        challenge = _challenge_in(answer.response.client_data_json)
        found = webauthn.verify_registration_response(
            credential=answer, expected_challenge=challenge, **_expected()
        )
        # The library reads no extension, and drops the transports that it does not know.
        sent = json.loads(text)
        said = (sent.get("clientExtensionResults") or {}).get("credProps") or {}
        discoverable, transports = said.get("rk"), _transports(sent["response"].get("transports"))
    except Exception as error:  # On malformed input the library lets its parsers' errors through.
        return _not_created(_cause_of(error))
    if len(found.credential_id) > 1023:  # WebAuthn, 7.1
        return _not_created("malformed")
    if not challenges.spend(occasion, challenge):
        return _not_created("challenge")
    return Passkey(
        user_id=user.id,
        credential_id=bytes_to_base64url(found.credential_id),
        public_key=bytes_to_base64url(found.credential_public_key),
        user_handle=bytes_to_base64url(_handle_of(user)),
        sign_count=found.sign_count,
        verifies_user=found.user_verified,
        transports=transports,
        discoverable=discoverable if isinstance(discoverable, bool) else None,
        created_at=clock.now(),
    )


def _not_created(cause: str) -> Passkey | None:
    log.warning("A new passkey was refused: %s", cause)
    return None


def _transports(sent: object) -> str:
    names = (name for name in sent if isinstance(name, str)) if isinstance(sent, list) else ()
    known = dict.fromkeys(name for name in names if re.fullmatch("[!-~]{1,32}", name))
    return " ".join(list(known)[:_MOST_TRANSPORTS])


def request_options(user: User | None, occasion: Occasion, *, counting: bool = False) -> str:
    """Return the options for proving a passkey, as JSON: the user's, or without one, anyone's."""
    import webauthn
    from webauthn.helpers.structs import UserVerificationRequirement as Verification

    options = webauthn.generate_authentication_options(
        rp_id=_relying_party(),
        challenge=challenges.issue(occasion),
        timeout=_TIMEOUT_MS,
        user_verification=Verification.PREFERRED if user else Verification.REQUIRED,
    )
    return _as_json(options, allowCredentials=_descriptors(user, counting) if user else [])


def proves(user: User, assertion: Assertion) -> bool:
    return refusal_of(user, assertion) is None


def refusal_of(user: User, assertion: Assertion) -> str | None:
    """Spend the challenge if one of the user's passkeys signed this, or else name the cause.

    Runs under the user's lock.
    """
    from webauthn.helpers import base64url_to_bytes, parse_authentication_credential_json

    passkey = passkey_named_in(assertion)
    if passkey is None or passkey.user_id != user.id:
        return "other_user" if passkey else "unknown"
    try:
        answer = parse_authentication_credential_json(assertion.text)
        challenge = _challenge_in(answer.response.client_data_json)
        found = _verified(answer, challenge, passkey)
    except Exception as error:  # On malformed input the library lets its parsers' errors through.
        return _cause_of(error)
    # Whoever finds a key that has no PIN could give it one (WebAuthn, uvInitialized).
    if assertion.alone and not (passkey.verifies_user and found.user_verified):
        return "unverified"
    handle = answer.response.user_handle
    if handle != base64url_to_bytes(passkey.user_handle) if handle else assertion.alone:
        return "other_user"
    if not challenges.spend(assertion.occasion, challenge):
        return "challenge"
    # The devices that share a synced passkey each count for themselves, if at all.
    is_single = found.credential_device_type == "single_device"
    if is_single and passkey.sign_count and found.new_sign_count <= passkey.sign_count:
        return "counter"
    passkey.sign_count, passkey.last_used_at = found.new_sign_count, clock.now()
    passkey.verifies_user |= assertion.after_password and found.user_verified
    return None


def _verified(answer: Any, challenge: bytes, passkey: Passkey) -> Any:
    import webauthn

    return webauthn.verify_authentication_response(
        credential=answer,
        expected_challenge=challenge,
        credential_public_key=webauthn.base64url_to_bytes(passkey.public_key),
        credential_current_sign_count=0,
        **_expected(),
    )


def _cause_of(error: Exception) -> str:
    from webauthn.helpers import exceptions

    if isinstance(error, _Refused):
        return str(error)
    checked = exceptions.InvalidAuthenticationResponse, exceptions.InvalidRegistrationResponse
    return "signature" if isinstance(error, checked) else "malformed"


def _challenge_in(client_data: bytes) -> bytes:
    """Return the signed challenge. Refuse an answer from a frame, which the library lets pass."""
    from webauthn.helpers import parse_client_data_json

    stated = json.loads(client_data)
    if stated.get("crossOrigin") or "topOrigin" in stated or stated["origin"] != settings().origin:
        raise _Refused("origin")
    return parse_client_data_json(client_data).challenge


def _as_json(options: Any, **more: object) -> str:
    import webauthn

    return json.dumps(json.loads(webauthn.options_to_json(options)) | more)


def _relying_party() -> str:
    if reason := obstacle():
        raise Invalid(reason)
    return settings().host


def _expected() -> dict[str, Any]:
    return {"expected_rp_id": _relying_party(), "expected_origin": settings().origin}


def _handle_of(user: User) -> bytes:
    """Return the user's handle, which is stable and tells others nothing (WebAuthn, 14.6.1)."""
    return bytes.fromhex(keyring().derive("user handle", str(user.id)))


def _descriptors(user: User, counting: bool = False) -> list[dict[str, object]]:
    return [
        {
            "id": passkey.credential_id,
            "type": "public-key",
            "transports": passkey.transports.split(),
        }
        for passkey in passkeys_of(user)
        if passkey.counts or not counting
    ]
