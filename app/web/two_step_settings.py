"""The two-step settings: set up, change app, new recovery key, disable."""

from collections.abc import Callable
from contextlib import suppress

from flask import Blueprint, flash, g, request, url_for
from werkzeug import Response

from ..accounts import destinations, passkey_standing
from ..accounts.visits import Visit, require_unlocked
from ..primitives.i18n import _
from ..primitives.refusals import AlreadyDone, Invalid, WrongFactor
from ..twostep import ceremonies, enforcement, enforcement_mail, enrollment, recovery_key
from ..twostep.setups import Setup
from . import app_entrance, landing
from .pages import (
    GET_POST,
    done,
    field,
    form_page,
    go,
    is_asking,
    offer,
    page,
    question,
    tell_device,
    visit,
    wanted_next,
)
from .repeats import renews

blueprint = Blueprint("two_step_settings", __name__, url_prefix="/profile/two-step")

# The cookie carries their ids to the next page. Others are told of when they are next tried.
MOST_TOLD = 2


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
    return page("two_step/overview.html", **standing())


def standing() -> dict[str, object]:
    """Return what a page needs to describe the user's second step, and to warn about it."""
    user = visit().user
    demanded = passkey_standing.demanded_from(user)
    return {
        "may_show_key": recovery_key.has_page(visit().session),
        "passkeys": ceremonies.passkeys_of(user) if user.enrollment else [],
        "passkey_news": demanded is not None and enforcement_mail.news_of_passkeys(demanded),
    }


@blueprint.get("/manage")
def manage() -> Response:
    return page("two_step/manage.html", passkeys=ceremonies.passkeys_of(visit().user))


@blueprint.route("/enroll", methods=GET_POST)
@renews()
def enroll() -> Response:
    with suppress(AlreadyDone):
        if request.method != "POST" or not _confirmed(enrollment.confirm):
            app_entrance.mention(destinations.needing_setup(visit().user, wanted_next()))
            return _setup_page("two_step/enroll.html", enrollment.start(visit()))
    return landing.onward(visit().session, _destination())


@blueprint.route("/change-app", methods=GET_POST)
@renews()
def change_app() -> Response:
    may_be_lost, had_app = (
        visit().session.recovered,
        recovery_key.enrollment_of(visit().user).has_app,
    )
    if request.method == "POST" and _confirmed(enrollment.confirm_change):
        if not had_app:
            flash(_("Your authenticator app is connected."), "success")
            return landing.arrive(visit().session, _destination())
        flash(_("Your new authenticator app is connected. The old one no longer works."), "success")
        if ceremonies.passkeys_of(visit().user):
            text = _("Your passkeys still work. If the old phone holds one, remove it.")
            offer(text, _("Passkeys"), url_for("web.passkeys.index"))
            if may_be_lost and "/lost-phone" not in wanted_next():
                return go("web.lost_phone.steps", next=wanted_next() or None)
        return landing.arrive(visit().session, _destination())
    return _setup_page("two_step/change_app.html", enrollment.start_change(visit()))


@blueprint.route("/remove-app", methods=GET_POST)
def remove_app() -> Response:
    with suppress(AlreadyDone):
        if is_asking():
            enrollment.require_app_removable(visit().user)
            text = _(
                "Its codes stop working, and your other sessions end. You then log in with a "
                "passkey, or with your recovery key."
            )
            return question(
                _("Remove your authenticator app?"), text, _("Remove"), url_for(".manage")
            )
        enrollment.remove_app(visit())
    return done(_("The app is removed."), ".overview")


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
        gone = [passkey.credential_id for passkey in ceremonies.passkeys_of(visit().user)]
        enrollment.disable(visit())
        for credential_id in gone[-MOST_TOLD:]:
            tell_device(credential_id)
        return done(_("Two-step verification is disabled."), ".overview")

    enforced = enforcement.demand_on(visit().user) is not None
    return form_page("two_step/disable.html", submit, enforced=enforced)


def _setup_page(template: str, setup: Setup) -> Response:
    outlook = passkey_standing.for_new_passkey(visit().user, visit().session)
    return page(template, setup=setup, outlook=outlook)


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
