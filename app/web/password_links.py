"""A forgotten password, and the page behind a reset link or an invitation."""

from contextlib import suppress
from urllib.parse import quote, unquote

from flask import Blueprint, flash, redirect, request, url_for
from werkzeug import Response

from ..accounts import users
from ..admin import password_links
from ..http import cookies
from ..http.access import public
from ..http.clients import current_client
from ..primitives import clock
from ..primitives.i18n import _
from ..primitives.refusals import NotFound, TryLater, WrongFactor
from . import landing, language
from .errors import error_page
from .pages import GET_POST, field, form_page, login_url, page, wanted_next

blueprint = Blueprint("password_links", __name__)

# A browser keeps a cookie of 4,096 bytes.
_LONGEST_WAY = 3800


@blueprint.route("/forgot-password", methods=GET_POST)
@public
def forgot() -> Response:
    def submit() -> Response:
        password_links.request_reset(field("username"), current_client())
        # The link opens in a new tab, where only a cookie still knows the way to the app.
        response, packed = page("login/reset_sent.html"), quote(wanted_next(), safe="/:?=&")
        if 0 < len(packed) < _LONGEST_WAY:
            cookies.write(response, "way_back", packed, 2 * clock.HOUR)
        return response

    return form_page("login/forgot.html", submit)


@blueprint.route("/reset-password", methods=GET_POST)
@public
def choose() -> Response:
    token = request.values.get("token", "")

    def submit() -> Response:
        response = save(unquote(cookies.read("way_back")))
        cookies.write(response, "way_back", "", 0)
        return response

    def save(destination: str) -> Response:
        if password_links.redeem(token, field("password"), current_client()):
            with suppress(TryLater, WrongFactor):  # Then the login form is the way in.
                return landing.log_in_anew(user.username, field("password"), destination)
        flash(_("Your password is saved. Log in with it."), "success")
        if word := users.word_on_tokens(user):
            flash(word, "warning")
        return redirect(login_url(destination or (url_for("web.tokens.index") if word else "")))

    language.speak_to_reader(user := password_links.owner(token))
    return form_page("login/choose_password.html", submit, user=user)


@blueprint.errorhandler(NotFound)
def _dead_link(refusal: NotFound) -> Response:
    return error_page(
        404, refusal.message, title=_("This link no longer works"), retry=url_for(".forgot")
    )
