"""The last redirect URIs that a client was refused, for its admin to compare with its own."""

from contextlib import suppress

from ..accounts import throttle
from ..primitives.refusals import TryLater
from ..store.database import DATABASE_FAULTS, transaction
from ..store.models import OidcClient
from . import uris

MOST = 5


def note(client: OidcClient, uri: str, address: str) -> None:
    """Anyone can cause this, so it is throttled, and a URI that is listed causes no write."""
    if not (0 < len(uri) <= uris.LONGEST and uri.isprintable()) or uri in of(client):
        return
    attempt = throttle.Attempt.of(client.public_id, address, form="redirect")
    with suppress(TryLater, *DATABASE_FAULTS):
        throttle.Counts(attempt, 0)
        with transaction(*attempt.locks):
            throttle.Counts(attempt, 0).add_failure()
            client.refused_uris = "\n".join([*dict.fromkeys([uri, *of(client)])][:MOST])


def of(client: OidcClient) -> list[str]:
    """Return them, the newest first, but for those that have been registered since."""
    refused = client.refused_uris.splitlines()
    return [uri for uri in refused if not uris.is_among(uri, client.redirect_uris)]
