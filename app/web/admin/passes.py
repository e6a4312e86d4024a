"""Issuing a pass."""

from flask import Blueprint, request
from werkzeug import Response

from ...admin import rescue
from ...twostep import ceremonies, factors, passes
from ...twostep.challenges import Occasion
from .. import waits
from ..pages import GET_POST, field, form_page, json_text, page, visit

blueprint = Blueprint("passes", __name__, url_prefix="/users/<id:user_id>/pass")


@blueprint.route("", methods=GET_POST)
def issue(user_id: int) -> Response:
    def submit() -> Response:
        signed = field("credential")
        proof = (
            ceremonies.Assertion(signed, _occasion(user_id))
            if "credential" in request.form
            else factors.Code(field("code"))
        )
        code, end = rescue.issue_pass(visit(), user_id, field("hours"), field("note"), proof)
        return page("admin/pass_issued.html", user=user, code=code, end=end)

    user = rescue.require_may_issue_pass(visit(), user_id)
    waits.show(visit().user.blocked_until)
    return form_page(
        "admin/pass.html",
        submit,
        user=user,
        earlier=passes.of(user),
        hours={"usual": passes.USUAL_HOURS, "most": passes.MOST_HOURS},
        has_passkey=bool(ceremonies.passkeys_of(visit().user)),
    )


@blueprint.post("/options")
def options(user_id: int) -> Response:
    rescue.require_may_issue_pass(visit(), user_id)
    return json_text(ceremonies.request_options(visit().user, _occasion(user_id)))


def _occasion(user_id: int) -> Occasion:
    return Occasion("pass", f"{visit().session.token_hash} {user_id}")
