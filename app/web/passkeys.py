"""The user's own passkeys."""

from flask import Blueprint
from werkzeug import Response

from ..accounts.visits import acting, require_unlocked
from ..primitives.i18n import _
from ..twostep import ceremonies, passkeys
from . import editions
from .pages import GET_POST, done, field, form_page, json_text, visit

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


@blueprint.post("/<id:passkey_id>/remove")
def remove(passkey_id: int) -> Response:
    passkeys.remove(visit(), passkey_id)
    return done(
        _("The passkey is removed and other sessions have ended. Delete it from its device too."),
        ".index",
    )
