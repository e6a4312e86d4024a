"""The stop on the way to an app that says that a directory password is about to end."""

from flask import Blueprint, request
from werkzeug import Response

from ..accounts.ldap import expiry
from . import landing
from .pages import GET_POST, page, visit, wanted_next

blueprint = Blueprint("password_warning", __name__)


@blueprint.route("/password-warning", methods=GET_POST)
def show() -> Response:
    text = expiry.warning(visit().user)
    if request.method == "POST" or not text:
        return landing.arrive(visit().session, wanted_next())
    return page("login/password_warning.html", password_warning=text)
