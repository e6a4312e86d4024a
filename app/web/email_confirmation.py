"""The page behind the link that confirms an e-mail address."""

from flask import Blueprint, request, url_for
from werkzeug import Response

from ..accounts import email_changes
from ..http.access import public
from ..http.clients import current_client
from ..primitives.i18n import _
from ..primitives.refusals import NotFound
from ..twostep import enforcement
from . import language
from .errors import error_page
from .pages import GET_POST, done, form_page

blueprint = Blueprint("email_confirmation", __name__)


@blueprint.route("/confirm-email", methods=GET_POST)
@public
def form() -> Response:
    token = request.values.get("token", "")

    def submit() -> Response:
        email_changes.confirm(token, current_client())
        enforcement.look_for_mail()
        return done(_("Your e-mail address is confirmed."), "web.profile.start")

    user, email = email_changes.behind(token)
    language.speak_to_reader(user)
    return form_page("profile/confirm_email.html", submit, user=user, email=email)


@blueprint.errorhandler(NotFound)
def _dead_link(refusal: NotFound) -> Response:
    title, retry = _("This link no longer works"), url_for("web.profile.email")
    return error_page(404, refusal.message, title=title, retry=retry)
