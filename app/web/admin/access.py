"""The report on who can open which app."""

from flask import Blueprint, request
from werkzeug import Response

from ...admin import access
from ..pages import csv_download, page, row_id

blueprint = Blueprint("access", __name__, url_prefix="/access")


@blueprint.get("")
def index() -> Response:
    name = request.args.get("app", "")
    rows, after = access.page(access.targets(name), row_id("after"))
    return page(
        "admin/access.html",
        query={"app": name} if name else {},
        names=[(target.name, target.name) for target in access.targets()],
        rows=rows,
        page={"after": after},
    )


@blueprint.get("/export")
def export() -> Response:
    return csv_download("access.csv", access.as_csv(access.targets(request.args.get("app", ""))))
