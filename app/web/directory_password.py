"""The last step of a login whose password the directory wants changed."""

from flask import Blueprint, flash
from werkzeug import Response

from ..http.access import public
from ..http.clients import current_client
from ..primitives.i18n import _
from ..twostep import new_password
from . import landing, repeats
from .pages import GET_POST, field, form_page

blueprint = Blueprint("directory_password", __name__)


@blueprint.route("/login/new-password", methods=GET_POST)
@public
@repeats.repeatable
def at_login() -> Response:
    def submit() -> Response:
        old, new = field("current_password"), field("password")
        outcome = new_password.change(landing.pending_token(), old, new, current_client())
        if not half.destination:
            flash(_("Your password is changed."), "success")
        return landing.after_password(outcome)

    half = landing.pending_login()
    if not half.has_passed:
        return landing.to_step("web.totp_step.form")
    return form_page("login/new_password.html", submit, login=half)
