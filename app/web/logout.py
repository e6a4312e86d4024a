"""Logging out, also from between the two steps."""

from contextlib import suppress

from flask import Blueprint, flash, g, redirect
from werkzeug import Response

from ..accounts import destinations
from ..http import cookies
from ..http.access import public
from ..primitives.i18n import _
from ..primitives.refusals import LoginExpired
from ..twostep import recovery_key
from . import editions, landing, language
from .pages import go, login_url, page, ticked, wanted_next

blueprint = Blueprint("logout", __name__)


@blueprint.get("/logout")
@public
def form() -> Response:
    """Show the button, for an app to link to. A link alone logs no one out."""
    found = destinations.in_app(wanted_next())
    return page("logout.html", app=found and found[1], address=found and found[0])


@blueprint.post("/logout")
@public
def submit() -> Response:
    if g.visit:
        editions.require_shown_to(g.visit.user_id)
    elif not editions.is_shown_to(0):  # The page was a step of a login.
        with suppress(LoginExpired):
            landing.pending_login()  # Raises if it is another account's.
    row = g.visit and g.visit.session
    if ticked("ask") and row and recovery_key.is_owed(row):
        # The old key is spent and the phone may be gone: only this session has the next.
        flash(_("Save your new recovery key before you log out."), "warning")
        return go("web.new_recovery_key.show", leaving=1)
    landing.cancel_pending()
    language.forget_choice(None)
    cookies.log_out()
    if destinations.is_logout_request(wanted_next()):  # It knows the way back to its app.
        return redirect(destinations.or_profile(wanted_next()))
    if g.visit:
        if found := destinations.in_app(wanted_next()):
            return redirect(found[0].url)
        flash(_("You are logged out."), "success")
    return redirect(login_url(wanted_next()))
