"""The caller's two-step settings, and unenrolling another user."""

from flask import Blueprint, Response, g

from ..accounts.visits import require_unlocked
from ..admin import rescue
from ..primitives import clock
from ..primitives.refusals import NotLoggedIn
from ..twostep import enrollment, recovery_key
from ..twostep.setups import Setup
from .calls import TSV, answer, no_content, text, visit, word_on_no_app, wrong_factor_is_401

blueprint = Blueprint("enrollment", __name__, url_prefix=TSV)


def setup_answer(setup: Setup, conversation: str = "") -> Response:
    return answer(
        200,
        conversationId=conversation or setup.id,
        secret=setup.secret,
        url=setup.uri,
        userName=setup.username,
    )


@blueprint.get("/status")
def status() -> Response:
    row = visit().user.enrollment
    active, since = row is not None, {"enabledAt": clock.as_iso(row.enrolled_at)} if row else {}
    has_app = bool(row and row.has_app)
    method = {"type": "TOTP", "enabled": has_app, **(since if has_app else {})}
    said = word_on_no_app(visit().user)
    return answer(200, twoSVActive=active, isTwoSVActive=active, methods=[method], **said)


@blueprint.get("/sso-management-status")
def sso_management_status() -> Response:
    """Answer no: Nidan has no outside identity provider that could own the second step."""
    return answer(200, isManaged=False)


@blueprint.post("/totp/start-voluntary-enrollment")
def start() -> Response:
    return setup_answer(enrollment.start(visit()))


@blueprint.post("/totp/complete-voluntary-enrollment")
def complete() -> Response:
    require_unlocked(visit())
    conversation = text("conversationId")
    enrollment.confirm(visit(), text("totpCode"), conversation)
    key = recovery_key.hand_over(visit().session)
    return answer(
        200, conversationId=conversation, userName=visit().user.username, recoveryCode=key
    )


@blueprint.post("/totp/start-enrollment-update")
def start_update() -> Response:
    return setup_answer(enrollment.start_change(visit()))


@blueprint.post("/totp/complete-enrollment-update")
def complete_update() -> Response:
    require_unlocked(visit())
    conversation = text("conversationId")
    enrollment.confirm_change(visit(), text("totpCode"), conversation)
    return answer(200, conversationId=conversation, userName=visit().user.username)


@blueprint.post("/totp/recovery-code/rotate")
def rotate() -> Response:
    recovery_key.regenerate(visit())
    return answer(200, recoveryCode=recovery_key.hand_over(visit().session))


@blueprint.delete("/totp/unenroll")
def unenroll() -> Response:
    enrollment.disable(visit())
    return no_content()


@blueprint.delete("/totp/unenroll/user/<username>")
def unenroll_user(username: str) -> Response:
    if g.scheme == "basic":
        raise NotLoggedIn("This route takes a session cookie or a token.")
    rescue.require_may_unenroll(visit(), username)
    with wrong_factor_is_401():
        rescue.unenroll(visit(), username, text("totpCode", ""))
    return no_content()
