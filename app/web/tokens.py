"""The user's own access tokens."""

from flask import Blueprint, url_for
from werkzeug import Response

from ..accounts import access_tokens
from ..accounts.visits import require_unlocked
from ..primitives.i18n import _
from .pages import GET_POST, done, field, form_page, is_asking, page, question, visit

blueprint = Blueprint("tokens", __name__, url_prefix="/profile/tokens")


@blueprint.get("")
def index() -> Response:
    return page("profile/tokens.html", tokens=access_tokens.of(visit().user))


@blueprint.route("/new", methods=GET_POST)
def create() -> Response:
    def submit() -> Response:
        token, secret = access_tokens.create(visit(), field("name"), field("days"))
        return page("profile/token_created.html", token=token, secret=secret)

    require_unlocked(visit())
    days = {"usual": access_tokens.DEFAULT_DAYS, "longest": access_tokens.LONGEST_DAYS}
    return form_page("profile/new_token.html", submit, days=days)


@blueprint.post("/<id:token_id>/revoke")
def revoke(token_id: int) -> Response:
    access_tokens.revoke_own(visit(), token_id)
    return done(_("The token is revoked."), ".index")


@blueprint.route("/revoke-all", methods=GET_POST)
def revoke_all() -> Response:
    if is_asking():
        text = _("Every script that uses one of them stops working, here and at guarded apps.")
        return question(_("Revoke all your tokens?"), text, _("Revoke all"), url_for(".index"))
    access_tokens.revoke_all_own(visit())
    return done(_("All your tokens are revoked."), ".index")
