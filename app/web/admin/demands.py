"""The fields that the forms of both kinds of app share."""

from typing import Any

from flask import request, url_for
from werkzeug import Response

from ...accounts import groups
from ...admin import app_demands
from ...primitives.i18n import _
from ...store.models import App, OidcClient
from ..pages import field, is_asking, question, ticked


def typed() -> dict[str, Any]:
    """Read the demands. A script that knows of neither field changes neither."""
    minutes, passkey = request.form.get("fresh_minutes"), ticked("require_passkey")
    is_sent = minutes is not None or "require_passkey" in request.form
    return {
        "require_passkey": passkey if is_sent else None,
        "fresh_minutes": minutes,
        "send_groups": request.form.getlist("send_groups") or None,
    }


def question_first(app: App | OidcClient | None = None) -> Response | None:
    """Before an app begins to need a passkey, say how many of its users have none."""
    text = word_on_passkeys(app) if is_asking() else ""
    back = url_for("web.admin.apps.index")
    return question(_("Require a passkey?"), text, _("Save"), back) if text else None


def word_on_passkeys(app: App | OidcClient | None = None) -> str:
    if not ticked("require_passkey") or (app and app.require_passkey):
        return ""
    return app_demands.word_on_passkeys([field("groups", groups.listed(app.groups) if app else "")])
