"""The second step without the mobile device: the recovery key."""

from flask import Blueprint, session
from werkzeug import Response

from ..http.access import public
from ..http.clients import current_client
from ..twostep import factors, login
from . import landing, repeats
from .pages import GET_POST, field, form_page, visit

blueprint = Blueprint("recovery_step", __name__)


@blueprint.route("/login/recovery", methods=GET_POST)
@public
@repeats.repeatable
def form() -> Response:
    def submit() -> Response:
        if repeats.fetch_lost_key(half.user_id):
            session.pop("login")  # Its row stays, for the other half of a double click.
            return landing.onward(visit().session, half.destination)
        token, key = landing.pending_token(), factors.RecoveryKey(field("recovery_key"))
        outcome = login.finish(token, key, current_client(), in_browser=True)
        session["spent"] = token
        return landing.enter(outcome)

    half = landing.pending_login()
    if half.has_passed:
        return landing.to_step("web.directory_password.at_login")
    if half.needs_setup:
        return landing.to_step("web.enforced_enrollment.form")
    return form_page("login/recovery.html", submit, login=half)
