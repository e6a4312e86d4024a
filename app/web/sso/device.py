"""Where a user lets in a tool that shows a code."""

from flask import Blueprint, request, url_for
from werkzeug import Response

from ...accounts import destinations
from ...accounts.apps import Verdict
from ...primitives.i18n import _
from ...primitives.refusals import Invalid, TryLater, WrongFactor
from ...sso import devices
from ...store.models import OidcClient
from .. import app_entrance
from ..pages import GET_POST, field, page, refused_form, visit
from .refusals import refusal_page

blueprint = Blueprint("device", __name__)


@blueprint.route(destinations.DEVICE, methods=GET_POST)
def form() -> Response:
    code = field("user_code") or request.args.get("user_code", "")
    try:
        return _answer(code, field("decision")) if code.strip() else page("sso/device.html")
    except (Invalid, WrongFactor, TryLater) as refusal:
        return refused_form("sso/device.html", refusal)


def _answer(code: str, decision: str) -> Response:
    asked = devices.waiting(visit(), code)
    name = asked.client.name
    if decision != "deny" and (detour := _obstacle(asked.client, code)):
        return detour
    if not decision:
        return page("sso/device.html", asked=asked, code=code)
    if decision not in ("approve", "deny"):
        raise Invalid(_("Choose an action."))
    devices.decide(visit(), code, approve=decision == "approve")
    return page("sso/device_done.html", app_name=name, approved=decision == "approve")


def _obstacle(client: OidcClient, code: str) -> Response | None:
    back = url_for(".form", user_code=code, client_id=client.public_id)
    match verdict := devices.verdict_on(client, visit().session):
        case Verdict.ALLOWED:
            return None
        case Verdict.NOT_ENROLLED:
            return app_entrance.to_setup(client.name, back)
        case Verdict.NOT_FRESH:
            return app_entrance.to_step(back)
    return refusal_page(client.name, verdict)
