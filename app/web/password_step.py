"""The first step of a login."""

from flask import Blueprint
from werkzeug import Response

from ..http.access import public
from ..twostep import login
from . import landing
from .pages import GET_POST

blueprint = Blueprint("password_step", __name__)


@blueprint.route("/login", methods=GET_POST)
@public
def form() -> Response:
    return landing.password_page(login.begin)
