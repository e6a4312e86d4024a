"""Logging in with a passkey: as the second step, or alone."""

from flask import Blueprint
from werkzeug import Response

from ..http.access import public
from ..http.clients import current_client
from ..twostep import ceremonies, login, pending
from ..twostep.challenges import Occasion
from . import landing
from .pages import field, json_text, ticked, wanted_next

blueprint = Blueprint("passkey_step", __name__, url_prefix="/login")


@blueprint.post("/code/passkey/options")
@public
def second_step_options() -> Response:
    landing.pending_login()
    user = pending.find(landing.pending_token()).user
    return json_text(ceremonies.request_options(user, _second_step()))


@blueprint.post("/code/passkey")
@public
def second_step() -> Response:
    landing.pending_login()  # Raises if it has expired, with this tab's destination.
    proof = ceremonies.Assertion(field("credential"), _second_step())
    return landing.enter_as_asked(login.finish(landing.pending_token(), proof, current_client()))


@blueprint.post("/passkey/options")
@public
def alone_options() -> Response:
    return json_text(ceremonies.request_options(None, _alone()))


@blueprint.post("/passkey")
@public
def alone() -> Response:
    outcome = login.by_passkey(
        field("credential"), _alone(), ticked("remember"), wanted_next(), current_client()
    )
    landing.cancel_pending(keep_setup=True)
    return landing.enter(outcome)


def _second_step() -> Occasion:
    return Occasion("second step", landing.pending_token())


def _alone() -> Occasion:
    return Occasion("login", landing.browser_mark())
