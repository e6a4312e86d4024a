"""What to do about a lost phone. Each step is a page of its own, which leads back to the list."""

from flask import Blueprint, url_for
from werkzeug import Response

from ..accounts import destinations, profile, sessions
from ..store.models import Way
from ..twostep import ceremonies
from . import landing
from .pages import GET_POST, form_page, go, page, ticked, visit, wanted_next

blueprint = Blueprint("lost_phone", __name__)


@blueprint.route("/profile/two-step/after-pass", methods=GET_POST)
def after_pass() -> Response:
    def submit() -> Response:
        if not ticked("lost"):
            return landing.arrive(visit().session, wanted_next())
        profile.revoke_other_sessions(visit())
        last = url_for(".steps", next=wanted_next() or None)
        new_key = url_for("web.two_step_settings.regenerate_key", next=last)
        has_app = (own := visit().user.enrollment) and own.has_app
        return go(
            "web.two_step_settings.change_app" if has_app else "web.passkeys.index", next=new_key
        )

    if visit().session.way != Way.PASS:
        return landing.arrive(visit().session, wanted_next())
    return form_page("login/after_pass.html", submit)


@blueprint.get("/profile/two-step/lost-phone")
def steps() -> Response:
    user, own = visit().user, visit().session
    if user.enrollment is None:
        return go("web.two_step_settings.overview")
    return page(
        "two_step/lost_phone.html",
        has_new_app=not own.recovered
        and own.created_at <= user.enrollment.app_connected_at != user.enrollment.enrolled_at,
        has_new_key=(user.enrollment.recovery_key_issued_at or 0) >= own.created_at,
        others=len(sessions.of(user)) - 1,
        passkeys=ceremonies.passkeys_of(user),
        onward=destinations.or_profile(wanted_next()),
    )
