"""The login form under LEGACY_LOGIN: name and password, and no second step."""

from flask import Blueprint
from werkzeug import Response

from ..http.access import public
from ..twostep import login
from . import landing
from .pages import GET_POST

blueprint = Blueprint("legacy_login", __name__)


@blueprint.route("/login", methods=GET_POST)
@public
def form() -> Response:
    return landing.password_page(login.legacy)
