"""A forgotten password, and the page behind a reset link or an invitation."""

from contextlib import suppress

from flask import Blueprint, flash, redirect, request, url_for
from werkzeug import Response

from ..accounts import users
from ..admin import password_links
from ..http.access import public
from ..http.clients import current_client
from ..primitives.i18n import _
from ..primitives.refusals import NotFound, TryLater, WrongFactor
from . import landing, language
from .errors import error_page
from .pages import GET_POST, field, form_page, login_url, page

blueprint = Blueprint("password_links", __name__)


@blueprint.route("/forgot-password", methods=GET_POST)
@public
def forgot() -> Response:
    def submit() -> Response:
        password_links.request_reset(field("username"), current_client())
        return page("login/reset_sent.html")

    return form_page("login/forgot.html", submit)


@blueprint.route("/reset-password", methods=GET_POST)
@public
def choose() -> Response:
    token = request.values.get("token", "")

    def submit() -> Response:
        if password_links.redeem(token, field("password"), current_client()):
            with suppress(TryLater, WrongFactor):  # Then the login form is the way in.
                return landing.log_in_anew(user.username, field("password"))
        flash(_("Your password is saved. Log in with it."), "success")
        if word := users.word_on_tokens(user):
            flash(word, "warning")
        return redirect(login_url(url_for("web.tokens.index") if word else ""))

    language.speak_to_reader(user := password_links.owner(token))
    return form_page("login/choose_password.html", submit, user=user)


@blueprint.errorhandler(NotFound)
def _dead_link(refusal: NotFound) -> Response:
    return error_page(
        404, refusal.message, title=_("This link no longer works"), retry=url_for(".forgot")
    )
