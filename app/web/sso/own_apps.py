"""What the profile shows of a user's apps."""

from typing import NamedTuple

from flask import Blueprint
from werkzeug import Response

from ...accounts import apps
from ...primitives import typed
from ...primitives.i18n import _
from ...sso import grants, presets
from ...store.models import Grant
from ..pages import done, visit

blueprint = Blueprint("own_apps", __name__)


class Listed(NamedTuple):
    name: str
    url: str | None
    opens: bool
    needs_passkey: bool = False


def own_apps() -> list[Listed]:
    """Return the apps of both kinds that the user's groups allow, as one list."""
    session = visit().session
    found = [
        *((app.name or app.host, apps.front_page(app), v) for app, v in apps.open_to(session)),
        *((app.name, presets.front_page(app), v) for app, v in apps.clients_open_to(session)),
    ]
    opening = (apps.Verdict.ALLOWED, apps.Verdict.NOT_FRESH)
    listed = [
        Listed(name, url, v in opening, v is apps.Verdict.NO_PASSKEY) for name, url, v in found
    ]
    return sorted(listed, key=lambda app: typed.key(app.name))


def lasting_grants() -> list[Grant]:
    return grants.lasting(visit().user)


@blueprint.post("/profile/app-access/<id:grant_id>/revoke")
def revoke(grant_id: int) -> Response:
    grants.revoke_own(visit(), grant_id)
    return done(_("That app's access is revoked."), "web.profile.session_list")
