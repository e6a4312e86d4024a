"""Which language a page speaks, and the switch.

A choice on the way in waits in the cookie, and becomes the account's at its next login or link.
"""

import re

from flask import Blueprint, g, redirect, request, session
from werkzeug import Response

from ..accounts import destinations, profile
from ..http import clients
from ..http.access import public
from ..primitives import clock, i18n
from ..settings import settings
from ..store.models import User
from . import editions
from .pages import field

blueprint = Blueprint("language", __name__)

CHOICE_LASTS = clock.HOUR
# Whose a language is, if not a user's: whoever logs in next has it, or it is only shown.
ANYONE, NO_ONE = 0, -1


def speak_to(user: User | None) -> None:
    """Choose this request's language: the account's or a stranger's choice, else the browser's."""
    if user is None and (mailed := re.fullmatch(b"lang=([a-z]+)", request.query_string)):
        _suggest(mailed[1].decode())
    code, owner, at = session.get("language", ("", NO_ONE, 0))
    g.choice = (code, owner) if clock.is_recent(at, CHOICE_LASTS) else None
    chosen = user.language if user else g.choice and code
    i18n.language.set(chosen or clients.browser_language(request.environ) or settings().language)


def speak_to_reader(user: User) -> None:
    """Make this the page of the user whom its link was mailed to, whoever is logged in."""
    g.half_way = user.id
    if not (g.choice and g.choice[1] in (ANYONE, user.id)):
        session.pop("language", None)
        _suggest(user.language or user.browser_language or "")
    else:
        bind_choice(user.id)
    speak_to(g.visit.user if g.visit and g.visit.user_id == user.id else None)


def _suggest(language: str) -> None:
    if language in i18n.LANGUAGES and session.get("language", ("", NO_ONE))[1] == NO_ONE:
        session["language"] = language, NO_ONE, clock.now()


def bind_choice(user_id: int) -> None:
    """Make a choice that waits this user's, now that a link or a password has named them."""
    if g.choice and g.choice[1] == ANYONE:
        session["language"] = g.choice[0], user_id, clock.now()


def forget_choice(user: User | None) -> None:
    """At a login or a logout, leave nothing for the next person."""
    session.pop("language", None)
    speak_to(user)


@blueprint.post("/language")
@public
def switch() -> Response:
    language = field("language")
    profile.require_language(language)
    response = redirect(destinations.page_or_profile(field("back")))
    if g.visit and editions.is_shown_to(g.visit.user_id):
        profile.update(g.visit, g.visit.user.name, language)
    else:
        remember(response, language)
    return response


def remember(response: Response, language: str) -> None:
    """Keep the choice for the user whom the page was shown to. If empty, the browser decides."""
    owner = field("shown_to")[:18]
    session["language"] = language, int(owner) if owner.isdecimal() else ANYONE, clock.now()
    speak_to(None)
