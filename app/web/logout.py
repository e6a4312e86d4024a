"""Logging out, also from between the two steps."""

from flask import Blueprint, flash, g, redirect
from werkzeug import Response

from ..http import cookies
from ..http.access import public
from ..primitives.i18n import _
from . import landing
from .pages import login_url, wanted_next

blueprint = Blueprint("logout", __name__)


@blueprint.post("/logout")
@public
def submit() -> Response:
    landing.cancel_pending()
    cookies.log_out()
    if g.visit:
        flash(_("You are logged out."), "success")
    return redirect(login_url(wanted_next()))
