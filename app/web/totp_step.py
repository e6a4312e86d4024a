"""The second step of a login: a code from the authenticator app."""

from flask import Blueprint
from werkzeug import Response

from ..http.access import public
from ..http.clients import current_client
from ..twostep import factors, login, trusted_browsers
from . import landing, repeats
from .pages import GET_POST, field, form_page

blueprint = Blueprint("totp_step", __name__)


@blueprint.route("/login/code", methods=GET_POST)
@public
@repeats.repeatable
def form() -> Response:
    token = landing.pending_token()

    def submit() -> Response:
        code = factors.Code(field("code"))
        return landing.enter_as_asked(login.finish(token, code, current_client(), in_browser=True))

    half = landing.pending_login()
    if half.has_passed:
        return landing.to_step("web.directory_password.at_login")
    if half.needs_setup:
        return landing.to_step("web.enforced_enrollment.form")
    if half.app_is_lost or not (half.has_app or half.has_passkey):
        return landing.to_step("web.recovery_step.form")
    return form_page(
        "login/code.html",
        submit,
        login=half,
        trust_days=0 if half.password_due else trusted_browsers.days_for(half.role),
    )
