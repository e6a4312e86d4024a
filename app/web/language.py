"""Which language a page speaks, and the switch."""

from flask import Blueprint, g, redirect, request
from werkzeug import Response

from ..accounts import destinations, profile
from ..http import clients, cookies
from ..http.access import public
from ..primitives import clock, i18n
from ..store.models import User
from . import editions
from .pages import field

blueprint = Blueprint("language", __name__)


def speak_to(user: User | None) -> None:
    """Choose this request's language: the profile's, else the switch's, else the browser's."""
    chosen = (user and user.language) or cookies.read("language")
    if chosen not in i18n.LANGUAGES:
        chosen = clients.browser_language(request.environ) or i18n.DEFAULT_LANGUAGE
    i18n.language.set(chosen)


@blueprint.post("/language")
@public
def switch() -> Response:
    language = field("language")
    profile.require_language(language)
    if g.visit and editions.is_shown_to(g.visit.user_id):
        profile.update(g.visit, g.visit.user.name, language)
    response = redirect(destinations.page_or_profile(field("back")))
    remember(response, language)
    return response


def remember(response: Response, language: str) -> None:
    """Keep the choice in a cookie, for the login page too. If empty, the browser decides."""
    cookies.write(response, "language", language, 365 * clock.DAY)
    i18n.language.set(
        language or clients.browser_language(request.environ) or i18n.DEFAULT_LANGUAGE
    )
