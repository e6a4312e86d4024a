"""Shows a new recovery key until the user confirms having saved it."""

from flask import Blueprint, make_response, render_template, request
from werkzeug import Response

from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..twostep import recovery_key, unlock
from . import landing, repeats
from .pages import GET_POST, field, form_page, go, ticked, visit, wanted_next

blueprint = Blueprint("new_recovery_key", __name__)


def _again() -> Response:
    return go(".show", next=wanted_next() or None)


@blueprint.route("/recovery-key", methods=GET_POST)
@repeats.renews(then=_again, by_key=True)
def show() -> Response:
    user = visit().user

    def submit() -> Response:
        if "recovery_key" in request.form:
            unlock.with_spent_key(visit(), field("password"), field("recovery_key"))
            return _again()
        if not ticked("saved"):
            raise Invalid(_("Save the key first, then tick this box."), field="saved")
        recovery_key.confirm_saved(visit(), field("edition"))
        if ticked("lost"):
            return go("web.lost_phone.steps", next=wanted_next() or None)
        if ticked("change_app") or recovery_key.enrollment_of(user).app_is_lost:
            return go("web.two_step_settings.change_app", next=wanted_next() or None)
        return landing.arrive(visit().session, wanted_next())

    if recovery_key.has_page(visit().session):
        key = recovery_key.unsaved(visit().session)
        return form_page(
            "recovery_key.html",
            submit,
            key=key,
            # In the page itself, so that it can be saved for as long as the key is on screen.
            file=key and render_template("recovery_key.txt", key=key),
            seconds=recovery_key.seconds_shown(visit().session),
            edition=recovery_key.edition(user),
        )
    if request.method != "POST" or user.enrollment is None:
        return landing.arrive(visit().session, wanted_next())
    return submit()  # It was saved in another tab, or replaced in another session.


@blueprint.get("/recovery-key/download")
def download() -> Response:
    key = recovery_key.unsaved(visit().session)
    if key is None:
        raise NotFound(_("A recovery key can be seen only until you confirm that it is saved."))
    response = make_response(render_template("recovery_key.txt", key=key))
    response.mimetype = "text/plain"
    response.headers["Content-Disposition"] = "attachment; filename=recovery-key.txt"
    return response
