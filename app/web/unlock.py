"""The step-up before a change of settings."""

from collections.abc import Callable

from flask import Blueprint, request, url_for
from werkzeug import Response

from ..twostep import ceremonies, factors, setups, unlock
from ..twostep.challenges import Occasion
from . import landing, waits
from .pages import GET_POST, field, form_page, go, json_text, visit, wanted_next
from .repeats import renews

blueprint = Blueprint("unlock", __name__, url_prefix="/profile/two-step")


def onward() -> Response:
    """Go to the page that the user unlocked their settings for."""
    destination = wanted_next() or url_for("web.two_step_settings.overview")
    # An older unsaved key must not stand between the user and the page that replaces it.
    if request.endpoint == "web.unlock.recovery":
        return landing.onward(visit().session, destination)
    return landing.arrive(visit().session, destination)


@blueprint.route("/unlock", methods=GET_POST)
@renews()
def form() -> Response:
    if visit().user.enrollment:
        return _unlock_page("unlock/code.html", lambda: factors.Code(field("code")))
    return _unlock_page(
        "unlock/password.html", lambda: unlock.password_proof(visit(), field("password"))
    )


@blueprint.route("/unlock/recovery", methods=GET_POST)
@renews(then=onward, by_key=True)
def recovery() -> Response:
    if visit().user.enrollment is None:
        return go(".form", next=wanted_next() or None)
    return _unlock_page("unlock/recovery.html", lambda: factors.RecoveryKey(field("recovery_key")))


@blueprint.post("/unlock/passkey/options")
def passkey_options() -> Response:
    return json_text(ceremonies.request_options(visit().user, _occasion()))


@blueprint.post("/unlock/passkey")
@renews()
def passkey() -> Response:
    # An unlock by a code is worth less: it adds no passkey that counts at once.
    proof = ceremonies.Assertion(field("credential"), _occasion())
    unlock.unlock(visit(), proof, skip_if_unlocked=visit().session.unlocked_by_passkey)
    return onward()


def _occasion() -> Occasion:
    return Occasion("unlock", visit().session.token_hash)


@blueprint.post("/lock")
def lock() -> Response:
    unlock.lock(visit())
    return go("web.two_step_settings.overview")


def _unlock_page(template: str, proof: Callable[[], factors.Proof]) -> Response:
    def submit() -> Response:
        unlock.unlock(visit(), proof(), skip_if_unlocked=True)
        return onward()

    if visit().seconds_unlocked:
        return onward()
    waits.show(visit().user.blocked_until)
    passkeys, setup = ceremonies.passkeys_of(visit().user), setups.of(visit().session)
    return form_page(template, submit, passkeys=passkeys, is_setting_up=setup is not None)
