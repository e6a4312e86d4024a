"""The two-step settings: set up, change app, new recovery key, disable."""

from collections.abc import Callable
from contextlib import suppress

from flask import Blueprint, flash, g, request, url_for
from werkzeug import Response

from ..accounts import destinations
from ..accounts.visits import Visit, require_unlocked
from ..primitives.i18n import _
from ..primitives.refusals import AlreadyDone, Invalid, WrongFactor
from ..twostep import ceremonies, enforcement, enrollment, recovery_key
from . import app_entrance, landing
from .pages import GET_POST, done, field, form_page, go, offer, page, visit, wanted_next
from .repeats import renews

blueprint = Blueprint("two_step_settings", __name__, url_prefix="/profile/two-step")


@blueprint.before_request
def _require_the_right_state() -> Response | None:
    """Lead away from a page that cannot be used now. The rules check all this again."""
    view = str(request.endpoint).rpartition(".")[2]
    if view == "overview":
        return None
    require_unlocked(visit())
    if view != "enroll" and visit().user.enrollment is None:
        return go(".overview")
    return None


@blueprint.get("")
def overview() -> Response:
    app_entrance.mention(destinations.needing_setup(visit().user, wanted_next()))
    return page("two_step/overview.html", may_show_key=recovery_key.has_page(visit().session))


@blueprint.get("/manage")
def manage() -> Response:
    return page("two_step/manage.html")


@blueprint.route("/enroll", methods=GET_POST)
@renews()
def enroll() -> Response:
    with suppress(AlreadyDone):
        if request.method != "POST" or not _confirmed(enrollment.confirm):
            app_entrance.mention(destinations.needing_setup(visit().user, wanted_next()))
            return page("two_step/enroll.html", setup=enrollment.start(visit()))
    return landing.onward(visit().session, _destination())


@blueprint.route("/change-app", methods=GET_POST)
@renews()
def change_app() -> Response:
    may_be_lost = visit().session.recovered
    if request.method == "POST" and _confirmed(enrollment.confirm_change):
        flash(_("Your new authenticator app is connected. The old one no longer works."), "success")
        if ceremonies.passkeys_of(visit().user):
            text = _("Your passkeys still work. If the old phone holds one, remove it.")
            offer(text, _("Passkeys"), url_for("web.passkeys.index"))
            if may_be_lost and "/lost-phone" not in wanted_next():
                return go("web.lost_phone.steps", next=wanted_next() or None)
        return landing.arrive(visit().session, _destination())
    return page("two_step/change_app.html", setup=enrollment.start_change(visit()))


@blueprint.route("/regenerate-key", methods=GET_POST)
def regenerate_key() -> Response:
    def submit() -> Response:
        recovery_key.regenerate(visit(), field("edition"))
        return landing.onward(visit().session, _destination())

    edition = recovery_key.edition(visit().user)
    return form_page("two_step/regenerate_key.html", submit, edition=edition)


@blueprint.route("/disable", methods=GET_POST)
def disable() -> Response:
    def submit() -> Response:
        enrollment.disable(visit())
        return done(_("Two-step verification is disabled."), ".overview")

    enforced = enforcement.demand_on(visit().user) is not None
    return form_page("two_step/disable.html", submit, enforced=enforced)


def _confirmed(confirm: Callable[[Visit, str, str | None], object]) -> bool:
    """Confirm the set-up, and say whether it is in effect, by this submit or one just before."""
    try:
        confirm(visit(), field("code"), field("edition") or None)
    except AlreadyDone:
        pass
    except (Invalid, WrongFactor) as refusal:
        g.refusal = refusal
        return False
    return True


def _destination() -> str:
    return wanted_next() or url_for(".overview")
