"""Where an app sends a browser to log in."""

from flask import Blueprint, flash, g, redirect, request
from werkzeug import Response

from ...http.access import public
from ...http.clients import current_client
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ...sso import authorization, protocol, refused_uris
from ...sso.authorization import BackToApp, LoginFirst, Refused, SetupFirst, StepFirst
from ...sso.login_requests import WrongAddress
from .. import app_entrance
from ..errors import error_page
from ..pages import login_url, page
from . import popups
from .leaving import ToApp
from .refusals import refusal_page

blueprint = Blueprint("authorize", __name__)


@blueprint.get(protocol.AUTHORIZE)
@public
def start() -> Response:
    try:
        outcome = authorization.authorize(request.args.items(multi=True), g.visit)
    except Invalid as refusal:
        if isinstance(refusal, WrongAddress):
            refused_uris.note(refusal.client, refusal.uri, current_client().address)
        return error_page(400, refusal.message, title=_("This app cannot be opened"))
    match outcome:
        case BackToApp(url, form) if form:
            return popups.end(page("sso/form_post.html", action=url, fields=form))
        case Refused(name, verdict):
            return popups.end(refusal_page(name, verdict))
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
