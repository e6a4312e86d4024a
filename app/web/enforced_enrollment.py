"""The second step of a user who must enroll first."""

from flask import Blueprint, request
from werkzeug import Response

from ..accounts import destinations, passkey_standing
from ..http.access import public
from ..http.clients import current_client
from ..primitives.refusals import LoginExpired
from ..twostep import ceremonies, enforcement, login, pending
from ..twostep.challenges import Occasion
from . import landing, repeats
from .pages import GET_POST, field, form_page, json_text

blueprint = Blueprint("enforced_enrollment", __name__)


@blueprint.route("/login/enroll", methods=GET_POST)
@public
@repeats.repeatable
def form() -> Response:
    def submit() -> Response:
        token, code, shown = landing.pending_token(), field("code"), field("edition") or None
        return landing.enter(
            login.finish_setup(token, code, current_client(), in_browser=True, setup_id=shown)
        )

    half = landing.pending_login()
    if half.finished and request.method == "POST":
        return submit()
    if not half.needs_setup:
        return landing.to_step("web.totp_step.form")
    row = pending.find(landing.pending_token())
    setup, demand = pending.setup_of(row), enforcement.demand_on(row.user)
    needed_by = destinations.needing_setup(row.user, half.destination)
    return form_page(
        "login/enroll.html",
        submit,
        login=half,
        setup=setup,
        demand=demand,
        needed_by=needed_by,
        outlook=passkey_standing.for_new_passkey(row.user, None),
    )


@blueprint.post("/login/enroll/passkey/options")
@public
def passkey_options() -> Response:
    if not landing.pending_login().needs_setup:
        raise LoginExpired
    user = pending.find(landing.pending_token()).user
    return json_text(ceremonies.creation_options(user, _occasion()))


@blueprint.post("/login/enroll/passkey")
@public
@repeats.repeatable
def passkey() -> Response:
    landing.pending_login()
    creation = ceremonies.Creation(field("credential"), _occasion(), field("name"))
    return landing.enter(login.finish_setup(landing.pending_token(), creation, current_client()))


def _occasion() -> Occasion:
    return Occasion("set-up", landing.pending_token())


@blueprint.post("/login/enroll/skip")
@public
@repeats.repeatable
def skip() -> Response:
    landing.pending_login()  # Raises if it has expired, or is another account's.
    return landing.enter(login.skip_setup(landing.pending_token(), current_client()))
