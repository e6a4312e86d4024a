"""The device flow (RFC 8628): a tool shows a code, and its user approves that in a browser.

Whoever is talked into approving a stranger's code lets the stranger in, as no passkey would.
So it is closed to every app and user that needs a passkey.
"""

import secrets

from sqlalchemy import delete, exists, func, select

from ..accounts import apps, destinations, passkey_standing, sessions, throttle, users
from ..accounts.apps import Verdict
from ..accounts.clients import Client
from ..accounts.visits import Visit, acting
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, Invalid, NotLoggedIn, WrongFactor
from ..settings import settings
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import DeviceRequest, OidcClient, Session
from ..store.prepared import Prepared
from ..twostep import recovery_key
from . import grant_tokens, grants, protocol
from .protocol import ProtocolError

LASTS = 10 * clock.MINUTE
INTERVAL = 5
# Past the first, an address loses its own oldest request. Past the second, a client gets no more.
MOST_PER_ADDRESS = 50
MOST_PER_CLIENT = 2000

_ANY = Prepared(select(exists().where(OidcClient.device_flow, ~OidcClient.removed)))


def is_offered() -> bool:
    return bool(_ANY.scalar())


def _require_allowed(client: OidcClient) -> None:
    if not client.device_flow or client.require_passkey:
        why = "needs a passkey, and so cannot" if client.device_flow else "may not"
        raise ProtocolError("unauthorized_client", f"This client {why} use the device flow.")


def begin(client: OidcClient, scope: str, sender: Client) -> dict[str, object]:
    _require_allowed(client)
    device_code, user_code = secrets.token_hex(32), recovery_key.random_code(2)
    network, now = throttle.network_of(sender.address), clock.now()
    own = select(DeviceRequest.device_hash).filter_by(client_id=client.id)
    near = own.filter_by(network=network, decided=False).order_by(DeviceRequest.created_at.desc())
    with transaction(_lock_of(client)):
        over = own.where(clock.is_due(DeviceRequest.expires_at + LASTS, 2 * LASTS))
        for surplus in (over, near.offset(MOST_PER_ADDRESS - 1)):
            named = DeviceRequest.device_hash.in_(surplus.correlate(None))
            db.session.connection().execute(delete(DeviceRequest).where(named))
        running = own.where(clock.is_running(DeviceRequest.expires_at, LASTS)).subquery()
        if (
            db.session.execute(select(func.count()).select_from(running)).scalar_one()
            >= MOST_PER_CLIENT
        ):
            raise ProtocolError("temporarily_unavailable", "Too many requests are waiting.")
        db.session.add(
            DeviceRequest(
                device_hash=tokens.digest(device_code),
                user_code_hash=_digest(user_code),
                client_id=client.id,
                scope=protocol.known_scopes(scope),
                address=sender.address,
                network=network,
                agent=sender.agent,
                decided=False,
                created_at=now,
                polled_at=0,
                expires_at=now + LASTS,
            )
        )
    page = settings().base_url + destinations.DEVICE
    return {
        "device_code": device_code,
        "user_code": user_code,
        "verification_uri": page,
        "verification_uri_complete": f"{page}?user_code={user_code}",
        "expires_in": LASTS,
        "interval": INTERVAL,
    }


def waiting(visit: Visit, user_code: str) -> DeviceRequest:
    """Return the request with this code, if it is yet to be decided. A wrong code counts."""
    attempt = throttle.Attempt.of(visit.user.username, visit.client.address, form="device")
    with transaction(*attempt.locks):
        counts = throttle.Counts(attempt, visit.user_id)
        if found := _undecided(user_code):
            return found
        raise WrongFactor(_unknown(), field="user_code", wait=counts.add_failure())


def _undecided(user_code: str) -> DeviceRequest | None:
    named = select(DeviceRequest).filter_by(user_code_hash=_digest(user_code), decided=False)
    found = db.session.scalar(named.where(clock.is_running(DeviceRequest.expires_at, LASTS)))
    return found if found and found.client.device_flow and not found.client.removed else None


def _unknown() -> str:
    return _("That code is incorrect, has been used or has ended. Check it, or start again there.")


def verdict_on(client: OidcClient, session: Session) -> Verdict:
    if client.require_passkey or passkey_standing.is_demanded_of(session.user):
        return Verdict.NO_PASSKEY
    return apps.verdict_on(client, session)


def decide(visit: Visit, user_code: str, *, approve: bool) -> None:
    client = waiting(visit, user_code).client
    with acting(visit, _lock_of(client), needs_unlock=False) as user:
        if (request := _undecided(user_code)) is None:
            raise Invalid(_unknown(), field="user_code")
        if approve and verdict_on(client, visit.session) is not Verdict.ALLOWED:
            raise Forbidden
        request.decided, request.session_id = True, visit.session_id if approve else None
        event = Event.APP_DEVICE_APPROVED if approve else Event.APP_DEVICE_DENIED
        record(event, visit.actor, user, f"{client.name} device={request.address}")


def poll(client: OidcClient, device_code: str) -> dict[str, object]:
    """Return the tokens once the request is approved, with the ID token unsigned."""
    _require_allowed(client)
    if not device_code:
        raise ProtocolError("invalid_request", "The parameter device_code is missing.")
    first = _own(client, device_code)
    approver = first.session.user_id if first.session else None
    with transaction(_lock_of(client), *([users.lock_of(approver)] if approver else [])):
        request = _own(client, device_code)
        if request.decided and (approver or request.session is None):
            return _redeem(request)
        # A second's slack, since two requests do not take equally long to arrive.
        is_early, request.polled_at = clock.is_recent(request.polled_at, INTERVAL - 1), clock.now()
    if is_early:
        raise ProtocolError("slow_down", f"Ask at most every {INTERVAL} seconds.")
    raise ProtocolError("authorization_pending", "The user has not decided yet.")


def _own(client: OidcClient, device_code: str) -> DeviceRequest:
    named = {"device_hash": tokens.digest(device_code), "client_id": client.id}
    request = db.session.scalar(select(DeviceRequest).filter_by(**named))
    if request is None:
        raise ProtocolError("invalid_grant", "The device code is unknown, or was used.")
    if not clock.is_running(request.expires_at, LASTS):
        raise ProtocolError("expired_token", "The device code has expired.")
    return request


def _redeem(request: DeviceRequest) -> dict[str, object]:
    session, client = request.session, request.client
    denied = ProtocolError("access_denied", "The user said no, or may not enter this app.")
    if not (
        session and sessions.is_live(session) and verdict_on(client, session) is Verdict.ALLOWED
    ):
        raise denied
    device = Visit(session.user, Client(request.address, request.agent), session)
    try:
        grant = grants.with_code(grants.new_code(client, request.scope, device, by_passkey=False))
    except NotLoggedIn:
        raise denied from None
    if grant is None:
        raise denied
    db.session.delete(request)
    grants.redeem(grant)
    return grant_tokens.issue(grant, grant.scope)


def _lock_of(client: OidcClient) -> str:
    return f"devices:{client.id}"


def _digest(user_code: str) -> str:
    return keyring().derive("user code", typed.compact(user_code[: typed.LONGEST_CODE]))
