"""How refusals and faults look in a browser."""

import logging
from contextlib import suppress

from flask import Blueprint, Flask, current_app, flash, g, redirect, request, url_for
from flask_wtf.csrf import CSRFError
from werkzeug import Response
from werkzeug.exceptions import HTTPException

from ..accounts import destinations
from ..primitives.i18n import N_, _
from ..primitives.refusals import (
    Busy,
    Fault,
    Forbidden,
    Invalid,
    LoginExpired,
    NotFound,
    NotLoggedIn,
    PasskeyNeeded,
    Refusal,
    SettingsLocked,
)
from ..settings import settings
from ..store.database import DATABASE_FAULTS, ROW_GONE
from ..twostep.enrollment import LastSecondStep
from ..twostep.factors import UnknownPasskey
from ..twostep.login import PasswordDue
from . import app_entrance, drafts, editions, guard, landing
from .pages import go, login_url, page, refused_form, tell_device, this_page

log = logging.getLogger("nidan")

_WORDS = {
    400: (
        N_("That request could not be read"),
        N_("It held something that is not text. Nothing was changed."),
    ),
    403: (N_("Not allowed"), Forbidden.default_message),
    404: (N_("Page not found"), N_("Check the address, or go back to the start.")),
    405: (N_("That does not work here"), N_("Go back to the page, and use its button.")),
    413: (N_("That was too large"), N_("Nothing was changed. Send less and try again.")),
    500: (N_("Something went wrong"), N_("Try again. If it happens again, tell your admin.")),
    503: (
        N_("Temporarily unavailable"),
        N_("The service cannot reach its data just now. Try again in a moment."),
    ),
}


def install(app: Flask, pages: Blueprint) -> None:
    app.register_error_handler(HTTPException, _http_error)
    pages.register_error_handler(CSRFError, _stale_form)
    pages.register_error_handler(Refusal, _refusal)
    pages.register_error_handler(PasswordDue, landing.to_new_password)
    for fault in (*DATABASE_FAULTS, Fault):
        pages.register_error_handler(fault, _unavailable)
    for error in ROW_GONE:
        pages.register_error_handler(error, lambda _error: _refusal(NotLoggedIn()))


def error_page(status: int, message: str = "", *, title: str = "", retry: str = "") -> Response:
    usual_title, usual_message = _WORDS.get(status, _WORDS[400])
    response = page(
        "error.html",
        status=status,
        title=title or _(usual_title),
        message=message or _(usual_message),
        retry=retry,
    )
    response.status_code = status
    return response


def _refusal(refusal: Refusal) -> Response:
    match refusal:
        case NotLoggedIn():
            at_start = request.path == "/" or request.path == "/logout"
            return redirect(login_url("" if at_start else this_page()))
        case LoginExpired() if g.visit:
            return landing.onward(g.visit.session, refusal.destination)
        case LoginExpired():
            flash(refusal.message, "warning")
            return redirect(login_url(refusal.destination))
        case SettingsLocked():
            drafts.keep()
            if request.method == "POST" and not ("browser" in g and "unlock_first" in request.form):
                flash(
                    _("Nothing was changed: your settings are locked. Unlock them and try again."),
                    "warning",
                )
            return go("web.unlock.form", next=this_page())
        case editions.OtherAccount():
            title = _("That page was for another account")
            return error_page(409, refusal.message, title=title, retry=this_page())
        case UnknownPasskey():
            tell_device(refusal.credential_id)
        case LastSecondStep():
            flash(refusal.message, "warning")
            return go("web.two_step_settings.disable")
        case Busy():
            return _try_later(refusal.message)
        case PasskeyNeeded():
            if request.method == "POST":
                flash(_("Nothing was changed. Use your passkey, then try again."), "warning")
            back = this_page()
            start = url_for("web.admin.start")
            return app_entrance.to_step(back if destinations.is_admin_page(back) else start)
        case Forbidden():
            return error_page(403, refusal.message)
        case NotFound():
            return error_page(404, refusal.message)
    if request.method != "POST":
        return error_page(400, refusal.message, title=_("That does not work here"))
    flash(refusal.message, "error")
    return redirect(this_page())


def _stale_form(_error: CSRFError) -> Response:
    if current_app.config["SESSION_COOKIE_NAME"] in request.cookies:
        message = _("That form was out of date, so nothing was changed. Try again.")
    else:
        message = _(
            "Your browser did not send this site's cookie. Try again. If this keeps happening, "
            "allow cookies and open the site at %(url)s.",
            url=settings().base_url,
        )
    if request.path != "/login":
        return error_page(400, message, title=_("Please try again"), retry=this_page())
    response = refused_form("login/password.html", Invalid(message), **landing.password_form())
    response.status_code = 400
    return response


def _unavailable(fault: Exception) -> Response:
    log.error("Cannot serve %s: %s", request.endpoint, getattr(fault, "orig", fault))
    g.visit = g.form = None  # Either would ask the database again.
    return _try_later()


def _try_later(message: str = "") -> Response:
    response = error_page(503, message, retry=this_page())
    response.retry_after = Busy.retry_after
    return response


def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    if status >= 500:
        g.visit = None
    elif "visit" not in g:
        with suppress(*DATABASE_FAULTS):
            guard.identify()
    response = error_page(status)
    response.headers.extend((name, value) for name, value in error.get_headers() if name == "Allow")
    return response
