"""The user's own passkeys."""

from flask import Blueprint, flash, url_for
from werkzeug import Response

from ..accounts import destinations, passkey_standing
from ..accounts.visits import acting, require_unlocked
from ..primitives.i18n import _
from ..twostep import ceremonies, passkeys
from . import editions, landing
from .pages import (
    GET_POST,
    done,
    done_and_back,
    field,
    form_page,
    is_asking,
    json_text,
    question,
    tell_device,
    visit,
    wanted_next,
)
from .repeats import renews

blueprint = Blueprint("passkeys", __name__, url_prefix="/profile/passkeys")


@blueprint.route("", methods=GET_POST)
@renews(is_typed=False)
def index() -> Response:
    def submit() -> Response:
        is_setup = user.enrollment is None
        added = passkeys.add(visit(), field("name"), field("credential"))
        flash(_("Your passkey is added."), "success")
        if not added.counts and wanted_next():
            flash(passkeys.standing_in_words(added.counts_from), "warning")
        go_on = landing.onward if is_setup else landing.arrive
        return go_on(visit().session, wanted_next() or url_for(".index"))

    user = visit().user
    return form_page(
        "two_step/passkeys.html",
        submit,
        passkeys=ceremonies.passkeys_of(user),
        outlook=passkey_standing.for_new_passkey(user, visit().session),
    )


@blueprint.post("/options")
def options() -> Response:
    return json_text(passkeys.start(visit()))


@blueprint.route("/<id:passkey_id>", methods=GET_POST)
def rename(passkey_id: int) -> Response:
    def name() -> str:
        return passkeys.own(visit(), passkey_id).name

    def submit() -> Response:
        with acting(visit()), editions.unchanged(name):
            passkeys.rename(visit(), passkey_id, field("name"))
        return done(_("The name is saved."), ".index")

    require_unlocked(visit())
    passkey, edition = passkeys.own(visit(), passkey_id), editions.of(name)
    return form_page("two_step/rename_passkey.html", submit, passkey=passkey, edition=edition)


@blueprint.route("/<id:passkey_id>/remove", methods=GET_POST)
def remove(passkey_id: int) -> Response:
    require_unlocked(visit())
    passkey = passkeys.own(visit(), passkey_id)
    if is_asking():
        passkeys.require_removable(visit().user)
        title = _("Remove %(app)s?", app=passkey.name)
        text = _("This passkey stops working. Your other sessions and trusted browsers end too.")
        return question(
            title, text, _("Remove"), destinations.own_page(wanted_next()) or url_for(".index")
        )
    credential_id = passkey.credential_id
    passkeys.remove(visit(), passkey_id)
    tell_device(credential_id)
    return done_and_back(
        _("The passkey is removed and other sessions have ended. Delete it from its device too."),
        ".index",
    )
