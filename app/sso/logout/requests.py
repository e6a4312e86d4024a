"""Answers the request with which an app sends a browser to log out."""

from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlencode

from ...accounts import apps, profile
from ...accounts.clients import Client
from ...accounts.visits import Visit
from ...primitives.refusals import NotLoggedIn
from ...settings import settings
from ...store.models import Session
from ...twostep import recovery_key
from .. import client_sessions, protocol, signing, uris
from ..protocol import Pairs, ProtocolError

_READ = ("id_token_hint", "client_id", "post_logout_redirect_uri", "state")


@dataclass(frozen=True)
class LogoutRequest:
    # The path that repeats the request. Empty unless it names an app and fits that app.
    again: str = ""
    # The session that the hint names, if it may end with no question. Any page can link here, and
    # old ID tokens lie in logs and histories, so about any other session the user is asked.
    session: Session | None = None
    return_to: str | None = None
    # An address was asked for, and will not be followed.
    return_refused: bool = False


def read(pairs: Pairs, visit: Visit | None) -> LogoutRequest:
    try:
        given = protocol.single_values(signing.with_short_hint(pairs), _READ)
    except ProtocolError:
        return LogoutRequest()
    wanted = given.get("post_logout_redirect_uri")
    hint = signing.read_hint(given["id_token_hint"]) if "id_token_hint" in given else None
    is_bare = "id_token_hint" not in given and wanted is not None
    client = apps.client_with(hint["aud"] if hint else given.get("client_id", "") * is_bare)
    if (
        client is None
        or given.get("client_id", client.public_id) != client.public_id
        or (visit is not None and hint is not None and hint["sub"] != visit.user.public_id)
        or (wanted is not None and not uris.is_among(wanted, client.logout_redirect_uris))
    ):
        return LogoutRequest(return_refused=wanted is not None)
    session = client_sessions.named_by(client, hint["sub"], hint["sid"]) if hint else None
    # After a recovery, a session with an unsaved key has the only way back into the account.
    holds_key = session is not None and session.recovered and recovery_key.may_show(session)
    return LogoutRequest(
        again=f"{settings().base_path}{protocol.LOGOUT}?{urlencode(given)}",
        session=None if holds_key else session,
        return_to=wanted and uris.with_query(wanted, state=given.get("state", "")),
    )


def end_elsewhere(session: Session, browser: Client) -> None:
    """Log out a session whose cookie is gone. An app's cookie often outlasts Nidan's."""
    with suppress(NotLoggedIn):
        profile.log_out(Visit(session.user, browser, session))
