"""The second step without the mobile device: the recovery key."""

from flask import Blueprint, g, session
from werkzeug import Response

from ..http.access import public
from ..http.clients import current_client
from ..twostep import factors, login, unlock
from . import landing, repeats
from .pages import GET_POST, field, form_page, visit

blueprint = Blueprint("recovery_step", __name__)


@blueprint.route("/login/recovery", methods=GET_POST)
@public
@repeats.renews(by_key=True)
def form() -> Response:
    def submit() -> Response:
        key = field("recovery_key")
        is_shown_again = (
            g.visit and not half.finished and unlock.after_password(g.visit, half.user_id, key)
        )
        if is_shown_again or repeats.fetch_lost_key(half.user_id):
            session.pop("login")  # Its row stays, for the other half of a double click.
            return landing.onward(visit().session, half.destination)
        token, proof = landing.pending_token(), factors.RecoveryKey(key)
        return landing.enter(login.finish(token, proof, current_client(), in_browser=True))

    half = landing.pending_login()
    if half.has_passed:
        return landing.to_step("web.directory_password.at_login")
    if half.needs_setup:
        return landing.to_step("web.enforced_enrollment.form")
    return form_page("login/recovery.html", submit, login=half)
