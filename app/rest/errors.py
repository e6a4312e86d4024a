"""How refusals and faults look in JSON. No error here is HTML or a redirect."""

import logging

from flask import Blueprint, Response, request
from werkzeug.exceptions import HTTPException

from ..accounts.basic_auth import NotAdmitted
from ..primitives.refusals import (
    Blocked,
    Busy,
    Fault,
    Forbidden,
    NotFound,
    NotLoggedIn,
    Refusal,
    SettingsLocked,
    TryLater,
)
from ..store.database import DATABASE_FAULTS, ROW_GONE
from .calls import answer, visit, word_on_no_app

log = logging.getLogger("nidan")

_STATUSES = {NotLoggedIn: 401, Forbidden: 403, NotFound: 404, Blocked: 429, Busy: 503}


def install(rest: Blueprint) -> None:
    rest.register_error_handler(Refusal, _refusal)
    rest.register_error_handler(HTTPException, _http_error)
    for fault in (*DATABASE_FAULTS, Fault):
        rest.register_error_handler(fault, _unavailable)
    for error in ROW_GONE:
        rest.register_error_handler(error, lambda _error: _refusal(NotLoggedIn()))
    rest.before_app_request(_unknown_route)


def _refusal(refusal: Refusal) -> Response:
    if isinstance(refusal, SettingsLocked):
        method = "TOTP" if visit().user.enrollment else "PASSWORD"
        return answer(401, elevationMethods=[method], **word_on_no_app(visit().user))
    if isinstance(refusal, NotLoggedIn) and request.endpoint == "rest.elevation.status":
        # Generated clients read the methods from every 401 here. A login starts with the password.
        return answer(401, message=refusal.message, elevationMethods=["PASSWORD"])
    if isinstance(refusal, NotAdmitted):  # Clients of Atlassian's API read the second field.
        return answer(403, message=refusal.message, errorMessages=[refusal.message])
    status = next((code for kind, code in _STATUSES.items() if isinstance(refusal, kind)), 400)
    response = answer(status, message=refusal.message)
    if isinstance(refusal, TryLater):
        response.retry_after = refusal.retry_after
    return response


def _unavailable(fault: Exception) -> Response:
    log.error("Cannot serve %s: %s", request.endpoint, getattr(fault, "orig", fault))
    return _refusal(Busy("The service cannot reach its data just now."))


def _http_error(error: HTTPException) -> Response:
    response = answer(error.code or 500, message=f"{error.name}.")
    response.headers.extend((name, value) for name, value in error.get_headers() if name == "Allow")
    return response


def _unknown_route() -> Response | None:
    """Answer in JSON for an unknown path, which is in no blueprint and so would get a page."""
    error = request.routing_exception
    if isinstance(error, HTTPException) and f"{request.path}/".startswith("/rest/"):
        if request.path.endswith("/authenticate/captcha"):
            return answer(404, message="Nidan has no CAPTCHA. Back-off slows guessing instead.")
        return _http_error(error)
    return None
