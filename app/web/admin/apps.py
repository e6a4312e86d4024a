"""The apps behind the gate."""

from flask import Blueprint, request, url_for
from werkzeug import Response

from ...accounts import apps, groups
from ...admin import app_admin
from ...admin.app_options import Options
from ...admin.authority import administering, require_ready
from ...primitives.i18n import _
from ...store.models import Permission
from ..pages import GET_POST, done, field, form_page, is_asking, page, question, ticked, visit
from . import clients, demands, editions

blueprint = Blueprint("apps", __name__, url_prefix="/apps")


@blueprint.get("")
def index() -> Response:
    every, empty = apps.every(), apps.empty_groups()
    problems = {app.id: app_admin.problem_with(app, empty_groups=empty) for app in every}
    return page("admin/apps.html", apps=every, problems=problems, client_rows=clients.client_rows())


@blueprint.route("/new", methods=GET_POST)
def add() -> Response:
    def submit() -> Response:
        if asked := demands.question_first():
            return asked
        password_only = ticked("allow_password_only")
        app_admin.add(visit(), field("host"), [field("groups")], password_only, _options())
        return done(_("The app is saved."), ".index")

    require_ready(visit())
    return form_page("admin/app.html", submit, known_groups=groups.every())


@blueprint.route("/<id:app_id>", methods=GET_POST)
def edit(app_id: int) -> Response:
    def submit() -> Response:
        if asked := demands.question_first(app):
            return asked
        groups, password_only = _sent("groups"), ticked("allow_password_only")
        with administering(visit()), editions.unchanged(access):
            app_admin.edit(visit(), app_id, groups, password_only, _options())
        return done(_("The app is saved."), ".index")

    if visit().may(Permission.MANAGE_APPS):
        require_ready(visit())
    app = app_admin.numbered(app_id)
    access = editions.access_to(app)
    return form_page(
        "admin/app.html", submit, known_groups=groups.every(), app=app, edition=editions.of(access)
    )


@blueprint.route("/<id:app_id>/remove", methods=GET_POST)
def remove(app_id: int) -> Response:
    if is_asking():
        require_ready(visit())
        title = _("Remove %(app)s?", app=app_admin.numbered(app_id).host)
        text = _(
            "Its groups and public paths are forgotten. The gate then refuses everyone there, "
            "unless another entry with a * covers the host."
        )
        return question(title, text, _("Remove"), url_for(".edit", app_id=app_id))
    app_admin.remove(visit(), app_id)
    return done(_("The app is removed."), ".index")


def _options() -> Options:
    name, url = request.form.get("name"), request.form.get("url")
    return Options(name, url, ticked("allow_preflight"), _sent("public_paths"), **demands.typed())


def _sent(name: str) -> list[str] | None:
    """Return a field that lists several values, or None if it was not sent at all."""
    return [field(name)] if name in request.form else None
