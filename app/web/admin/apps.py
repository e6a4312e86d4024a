"""The apps behind the gate."""

from flask import Blueprint
from werkzeug import Response

from ...accounts import apps, groups
from ...operations import app_admin
from ...operations.authority import require_ready
from ...primitives.i18n import _
from ..pages import GET_POST, done, field, form_page, page, ticked, visit

blueprint = Blueprint("apps", __name__, url_prefix="/apps")


@blueprint.get("")
def index() -> Response:
    return page("admin/apps.html", apps=apps.every(), problem_with=app_admin.problem_with)


@blueprint.route("/new", methods=GET_POST)
def add() -> Response:
    def submit() -> Response:
        app_admin.add(visit(), field("host"), [field("groups")], ticked("allow_password_only"))
        return done(_("The app is saved."), ".index")

    require_ready(visit())
    return form_page("admin/app.html", submit)


@blueprint.route("/<id:app_id>", methods=GET_POST)
def edit(app_id: int) -> Response:
    def submit() -> Response:
        app_admin.edit(
            visit(),
            app_id,
            [field("groups", groups.listed(app.groups))],
            ticked("allow_password_only"),
        )
        return done(_("The app is saved."), ".index")

    require_ready(visit())
    app = app_admin.numbered(app_id)
    return form_page("admin/app.html", submit, app=app)


@blueprint.post("/<id:app_id>/remove")
def remove(app_id: int) -> Response:
    app_admin.remove(visit(), app_id)
    return done(_("The app is removed."), ".index")
