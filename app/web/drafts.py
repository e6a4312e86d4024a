"""Brings a form back as it was typed, after the unlock that it had to wait for."""

from urllib.parse import unquote_plus

from flask import flash, g, request
from werkzeug.datastructures import MultiDict

from ..accounts import drafts
from ..primitives.i18n import _
from ..primitives.refusals import SettingsLocked
from .pages import CARRIED, this_page

_SECRET = {"password", "current_password", "code", "recovery_key", "credential"}


def keep() -> None:
    """Keep the form that was just refused, if a person typed it on one of these pages."""
    if "browser" not in g or "once" not in request.form:
        return
    left_out = _SECRET | CARRIED | {"unlock_first"}
    fields = [pair for pair in request.form.items(multi=True) if pair[0] not in left_out]
    if {name for name, _value in fields} - {"edition", "next"}:
        drafts.keep(g.visit, unquote_plus(this_page()), fields)


def bring_back() -> None:
    """Have the page show its draft. The lock bar sends a form with `unlock_first` to make one."""
    if g.visit is None:
        return
    if "unlock_first" in request.form:
        raise SettingsLocked
    is_due = request.method == "GET" and g.visit.session.drafts and g.visit.seconds_unlocked
    if is_due and (fields := drafts.take(g.visit, unquote_plus(this_page()))):
        g.typed = MultiDict(fields)
        flash(_("The form is as you left it. It has not been sent yet."), "info")
