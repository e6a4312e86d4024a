"""Tells a user that an app is closed to them, where the app itself cannot."""

from werkzeug import Response

from ...accounts.apps import Verdict
from ...primitives.i18n import _
from ..errors import error_page


def refusal_page(app_name: str, verdict: Verdict) -> Response:
    match verdict:
        case Verdict.WRONG_GROUP:
            why = _(
                "Your account is not in a group that may open this app. Ask an admin for access."
            )
        case Verdict.NO_PASSKEY:
            why = _(
                "Where a passkey is required, no device is let in by a code. "
                "Log in with a browser on that device."
            )
        case _:
            why = _("This app needs a login that passed two-step verification, and yours did not.")
    return error_page(403, why, title=_("You cannot open %(app)s", app=app_name))
