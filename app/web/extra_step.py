"""Asks a logged-in user for just the step that an app, or the admin pages, still need."""

from flask import Blueprint, redirect, request
from werkzeug import Response

from ..accounts import destinations, passkey_standing
from ..accounts.apps import Verdict
from ..primitives.i18n import _
from ..twostep import ceremonies, extra_step, factors
from ..twostep.challenges import Occasion
from . import app_entrance, waits
from .pages import GET_POST, field, form_page, json_text, visit, wanted_next
from .repeats import renews

blueprint = Blueprint("extra_step", __name__, url_prefix="/profile/two-step/confirm")


@blueprint.route("", methods=GET_POST)
@renews()
def form() -> Response:
    def submit() -> Response:
        signed = ceremonies.Assertion(field("credential"), _occasion())
        by_passkey = "credential" in request.form
        extra_step.take(visit(), signed if by_passkey else factors.Code(field("code")))
        return _onward()

    user, missing = visit().user, _missing()
    if missing is None:
        return _onward()
    if user.enrollment is None:
        return app_entrance.to_setup(missing[1], wanted_next())
    waits.show(user.blocked_until)
    return form_page(
        "two_step/extra_step.html",
        submit,
        app_name=missing[1],
        needs_passkey=missing[0] is Verdict.NO_PASSKEY,
        passkeys=ceremonies.passkeys_of(user),
        outlook=passkey_standing.for_new_passkey(user, visit().session),
    )


@blueprint.post("/options")
def options() -> Response:
    counting = field("counting") != ""
    return json_text(ceremonies.request_options(visit().user, _occasion(), counting=counting))


def _missing() -> tuple[Verdict, str] | None:
    if destinations.is_admin_page(wanted_next()) and visit().owes_passkey:
        return Verdict.NO_PASSKEY, _("Administration")
    return destinations.step_missing(visit().session, wanted_next())


def _onward() -> Response:
    return redirect(destinations.or_profile(wanted_next()))


def _occasion() -> Occasion:
    return Occasion("extra step", visit().session.token_hash)
