"""The page that the admin pages open on."""

from flask import Blueprint
from werkzeug import Response

from ...accounts.ldap import status, stops
from ...admin import activation, blocks, overview, passkey_rule, user_list
from ...primitives.i18n import _
from ...settings import settings
from ..pages import done, field, page, visit

blueprint = Blueprint("overview", __name__)

MOST_ENDING = 50


@blueprint.get("/overview")
def index() -> Response:
    longest, more_blocks = overview.blocks()
    return page(
        "admin/overview.html",
        days=overview.days(),
        blocks=longest,
        more_blocks=more_blocks,
        stopped=stops.users(overview.MOST_LISTED),
        troubles=status.troubles() if settings().ldap_url else [],
        passkey_tally=passkey_rule.tally(),
        ending=activation.coming(MOST_ENDING),
        totals=user_list.totals(),
    )


@blueprint.post("/overview/unblock")
def unblock() -> Response:
    blocks.lift(visit(), field("address"))
    return done(_("The block is lifted."), ".index")
