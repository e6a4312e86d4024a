"""The page behind the link that start-up prints while there is no user."""

from flask import Blueprint, flash, redirect, request
from werkzeug import Response

from ..accounts import users
from ..admin import first_admin
from ..admin.user_admin import Details
from ..http.access import public
from ..http.clients import current_client
from ..primitives.i18n import _
from .pages import GET_POST, field, form_page, login_url

blueprint = Blueprint("first_admin", __name__)


@blueprint.route("/setup", methods=GET_POST)
@public
def form() -> Response:
    token = request.values.get("token", "")

    def submit() -> Response:
        details = Details(field("name"), field("email"))
        first_admin.create(token, field("username"), details, field("password"), current_client())
        flash(_("Your account is ready. Log in to begin."), "success")
        return redirect(login_url())

    if request.method == "POST" and users.any_exist():
        flash(_("The first system admin exists. Log in to begin."), "info")
        return redirect(login_url())
    first_admin.require_valid(token)
    return form_page("first_admin.html", submit)
