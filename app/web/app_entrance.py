"""The last stretch of a login that is bound for a guarded app."""

from flask import flash, session
from werkzeug import Response

from ..accounts import apps, destinations
from ..primitives import clock, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden
from ..store.models import Session
from .pages import go

LOOP_SECONDS = 10
MOST_RETURNS = 3


def setup_first(row: Session, destination: str) -> Response | None:
    """Lead a user who is not enrolled through the set-up, if the app needs it."""
    found = destinations.in_app(destination)
    if found is None or apps.verdict_on(found[1], row) is not apps.Verdict.NOT_ENROLLED:
        return None
    message = _(
        "%(host)s needs two-step verification. Set it up, and you will be taken there.",
        host=found[0].host,
    )
    flash(message, "info")
    return go("web.two_step_settings.enroll", next=destination)


def refuse_loop(destination: str) -> None:
    """The gate sent back someone who is logged in. If that will go on, say why instead."""
    found = destinations.in_app(destination)
    if found is None:
        return
    address, mark = found[0], tokens.digest(destination)[:8]
    if problem := apps.cookie_problem(address.host, address.scheme):
        raise Forbidden(problem)
    last_mark, since, returns = session.pop("returns", ("", 0, 0))
    if last_mark != mark or clock.now() - since > LOOP_SECONDS:
        since, returns = clock.now(), 0
    if returns >= MOST_RETURNS:
        message = _(
            "You are logged in, but the login cookie does not arrive at %(host)s. Allow cookies, "
            "or ask an admin to check the proxy and COOKIE_DOMAIN.",
            host=address.host,
        )
        raise Forbidden(message)
    session["returns"] = (mark, since, returns + 1)
