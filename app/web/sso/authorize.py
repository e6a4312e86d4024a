"""Where an app sends a browser to log in."""

from flask import Blueprint, flash, g, redirect, request
from werkzeug import Response

from ...http.access import public
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ...sso import authorization, protocol
from ...sso.authorization import BackToApp, LoginFirst, SetupFirst, StepFirst
from .. import app_entrance
from ..errors import error_page
from ..pages import login_url
from . import popups
from .leaving import ToApp

blueprint = Blueprint("authorize", __name__)


@blueprint.get(protocol.AUTHORIZE)
@public
def start() -> Response:
    try:
        outcome = authorization.authorize(request.args.items(multi=True), g.visit)
    except Invalid as refusal:
        return error_page(400, refusal.message, title=_("This app cannot be opened"))
    match outcome:
        case BackToApp(url):
            return popups.end(ToApp(url))
        case LoginFirst(destination):
            if g.visit:
                flash(_("The app asks you to log in again."), "info")
            return popups.begin(redirect(login_url(destination)))
        case SetupFirst(destination, name):
            return popups.begin(app_entrance.to_setup(name, destination))
        case StepFirst(destination):
            return popups.begin(app_entrance.to_step(destination))
