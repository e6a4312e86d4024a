"""The user's own passkeys."""

from flask import Blueprint, url_for
from werkzeug import Response

from ..accounts import destinations
from ..accounts.visits import acting, require_unlocked
from ..primitives.i18n import _
from ..twostep import ceremonies, passkeys
from . import editions
from .pages import (
    GET_POST,
    done,
    done_and_back,
    field,
    form_page,
    is_asking,
    json_text,
    question,
    visit,
    wanted_next,
)

blueprint = Blueprint("passkeys", __name__, url_prefix="/profile/passkeys")


@blueprint.route("", methods=GET_POST)
def index() -> Response:
    def submit() -> Response:
        passkeys.add(visit(), field("name"), field("credential"))
        return done(_("Your passkey is added."), ".index")

    return form_page(
        "two_step/passkeys.html", submit, passkeys=ceremonies.passkeys_of(visit().user)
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
    if is_asking():
        require_unlocked(visit())
        title = _("Remove %(app)s?", app=passkeys.own(visit(), passkey_id).name)
        text = _("This passkey stops working. Your other sessions and trusted browsers end too.")
        return question(
            title, text, _("Remove"), destinations.own_page(wanted_next()) or url_for(".index")
        )
    passkeys.remove(visit(), passkey_id)
    return done_and_back(
        _("The passkey is removed and other sessions have ended. Delete it from its device too."),
        ".index",
    )
