"""Logging in. A conversation is a half-finished login."""

from flask import Blueprint, Response

from ..accounts import destinations
from ..http import cookies
from ..http.access import public
from ..http.clients import current_client
from ..primitives.refusals import LoginExpired, WrongFactor
from ..twostep import factors, login, pending, recovery_key
from .calls import TSV, answer, body, flag, no_content, text, word_on_no_app, wrong_factor_is_401
from .enrollment import setup_answer

blueprint = Blueprint("login", __name__, url_prefix=TSV)


@blueprint.post("/authenticate")
@public
def authenticate() -> Response:
    remember = body().get("rememberMe") not in (None, "") and flag("rememberMe")
    given = login.Credentials(text("username"), text("password"), remember, text("targetUrl", ""))
    try:
        outcome = login.begin(given, current_client())
    except WrongFactor as refusal:
        return answer(401, message=refusal.message, captchaRequired=False)
    if isinstance(outcome, login.SecondStep):
        if not (outcome.demand and outcome.demand.skippable_until):
            step = "ENROLLMENT" if outcome.demand else "TOTP_CODE_VERIFICATION"
            said = word_on_no_app(pending.find(outcome.token).user)
            return answer(412, conversationId=outcome.token, nextLoginStep=step, **said)
        # The contract has no route to skip with, and a script must work until the start date.
        outcome = login.skip_setup(outcome.token, current_client())
    cookies.log_in(outcome)
    return answer(200, next=destinations.or_profile(outcome.destination))


@blueprint.post("/authenticate/totp-code")
@public
def totp_code() -> Response:
    _finish(factors.Code(text("totpCode")))
    return no_content()


@blueprint.post("/authenticate/recovery-code")
@public
def recovery_code() -> Response:
    outcome = _finish(factors.RecoveryKey(text("recoveryCode")))
    key = recovery_key.hand_over(outcome.session)
    new_key = {"recoveryCode": key} if key else {}  # A pass brings none.
    return answer(200, next=destinations.or_profile(outcome.destination), **new_key)


@blueprint.post("/totp/start-enforced-enrollment")
@public
def start_enforced_enrollment() -> Response:
    conversation = text("conversationId")
    return setup_answer(pending.setup_of(pending.find(conversation)), conversation)


@blueprint.post("/totp/complete-enforced-enrollment")
@public
def complete_enforced_enrollment() -> Response:
    outcome = login.finish_setup(text("conversationId"), text("totpCode"), current_client())
    cookies.log_in(outcome)
    return answer(200, recoveryCode=recovery_key.hand_over(outcome.session))


@blueprint.errorhandler(LoginExpired)
def _unknown_conversation(_refusal: LoginExpired) -> Response:
    return answer(400, message="That conversation is unknown, over, or for another purpose.")


def _finish(proof: factors.Code | factors.RecoveryKey) -> login.LoggedIn:
    with wrong_factor_is_401():
        outcome = login.finish(text("conversationId"), proof, current_client())
    cookies.log_in(outcome)
    return outcome
