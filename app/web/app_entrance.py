"""The last stretch of a login that is bound for a guarded app."""

from flask import abort, flash, session
from werkzeug import Response

from ..accounts import apps, destinations
from ..http import cookies
from ..primitives import clock
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden
from ..store.models import Session
from . import tabs
from .pages import go, page

LOOP_SECONDS = 10
MOST_RETURNS = 3


def setup_first(row: Session, destination: str) -> Response | None:
    """Lead through the set-up or one more step, if the guarded app there needs that."""
    if (found := destinations.in_app(destination)) is None:
        return None
    verdict = apps.verdict_on(found[1], row)
    if verdict is apps.Verdict.NOT_ENROLLED:
        return to_setup(found[1].name or found[0].host, destination)
    return to_step(destination) if verdict in apps.ONE_STEP_SHORT else None


def to_step(destination: str) -> Response:
    return go("web.extra_step.form", next=destination)


def to_setup(app_name: str, destination: str) -> Response:
    mention(app_name)
    return go("web.two_step_settings.enroll", next=destination)


def mention(app_name: str | None) -> None:
    if app_name:
        text = _(
            "%(host)s needs two-step verification. Set it up, and you will be taken there.",
            host=app_name,
        )
        flash(text, "info")


def refuse_loop(destination: str) -> None:
    """Stop with an explanation if the gate keeps sending back someone who is logged in."""
    found = destinations.in_app(destination)
    if found is None:
        return
    address, mark = found[0], tabs.mark_of(destination)
    if problem := apps.cookie_problem(address.host, address.scheme):
        raise Forbidden(problem)
    # The browser may hold the gate's cookie for a narrower COOKIE_DOMAIN than today's.
    cookies.resend_gate_cookie()
    # A login form that is reloaded after a login in another tab is no return from the gate.
    if tabs.take_waiting(destination):
        return
    last_mark, since, returns = session.pop("returns", ("", 0, 0))
    if last_mark != mark or abs(clock.now() - since) > LOOP_SECONDS:
        since, returns = clock.now(), 0
    if returns >= MOST_RETURNS:
        response = page("cookie_missing.html", address=address)
        response.status_code = 403
        abort(response)
    session["returns"] = (mark, since, returns + 1)
