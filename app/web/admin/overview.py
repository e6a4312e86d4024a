"""The page that the admin pages open on."""

from flask import Blueprint
from werkzeug import Response

from ...operations import address_blocks, directory, overview
from ...primitives.i18n import _
from ..pages import done, field, page, visit

blueprint = Blueprint("overview", __name__)


@blueprint.get("/overview")
def index() -> Response:
    blocks, more_blocks = overview.blocks()
    return page(
        "admin/overview.html",
        days=overview.days(),
        blocks=blocks,
        more_blocks=more_blocks,
        totals=directory.totals(),
    )


@blueprint.post("/overview/unblock")
def unblock() -> Response:
    address_blocks.lift(visit(), field("address"))
    return done(_("The block is lifted."), ".index")
