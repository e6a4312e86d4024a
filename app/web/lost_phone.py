"""The list of what to do about a lost phone. Each step is a page of its own, which leads back."""

from flask import Blueprint
from werkzeug import Response

from ..accounts import destinations, sessions
from ..twostep import ceremonies
from .pages import go, page, visit, wanted_next

blueprint = Blueprint("lost_phone", __name__)


@blueprint.get("/profile/two-step/lost-phone")
def steps() -> Response:
    user, own = visit().user, visit().session
    if user.enrollment is None:
        return go("web.two_step_settings.overview")
    return page(
        "two_step/lost_phone.html",
        has_new_app=user.enrollment.app_connected_at >= own.created_at and not own.recovered,
        others=len(sessions.of(user)) - 1,
        passkeys=ceremonies.passkeys_of(user),
        onward=destinations.or_profile(wanted_next()),
    )
