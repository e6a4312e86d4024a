"""The list of groups, and one group's page. The query names it, since a name may hold a slash."""

from collections.abc import Callable

from flask import Blueprint, flash, request
from werkzeug import Response

from ...admin import group_admin, user_list
from ...admin.authority import require_ready
from ...primitives.i18n import _
from ...primitives.refusals import Forbidden, Invalid, NotFound
from ..pages import GET_POST, done, field, form_page, go, page, visit
from . import lists

blueprint = Blueprint("groups", __name__, url_prefix="/groups")

MOST_LISTED = 200


@blueprint.errorhandler(NotFound)
def _back_to_the_list(refusal: NotFound) -> Response:
    """Answer a link that is older than a rename."""
    flash(refusal.message, "warning")
    return go(".index")


@blueprint.get("")
def index() -> Response:
    search = request.args.get("q", "")
    found = group_admin.summaries(search)
    return page(
        "admin/groups.html",
        query={"q": search} if search else {},
        groups=found[:MOST_LISTED],
        unlisted=len(found[MOST_LISTED:]),
    )


@blueprint.route("/show", methods=GET_POST)
def show() -> Response:
    def submit() -> Response:
        renamed = group_admin.rename(visit(), _wanted_name(), field("groups"))
        return done(_("The name is saved."), ".show", name=renamed.name)

    if request.method == "POST":
        require_ready(visit())
    found = group_admin.summary(_wanted_name())
    members = user_list.matching(user_list.Filter(group=found.group.name))
    return form_page(
        "admin/group.html",
        submit,
        summary=found,
        page=lists.wanted_page(members),
        no_change=_obstacle(lambda: group_admin.require_may_change(visit(), found.group)),
        no_delete=_obstacle(lambda: group_admin.require_may_remove(visit(), found)),
    )


@blueprint.route("/delete", methods=GET_POST)
def delete() -> Response:
    def submit() -> Response:
        group_admin.remove(visit(), _wanted_name())
        return done(_("The group is deleted."), ".index")

    require_ready(visit())
    found = group_admin.summary(_wanted_name())
    if request.method != "POST":
        group_admin.require_may_remove(visit(), found)
    return form_page("admin/delete_group.html", submit, summary=found)


def _wanted_name() -> str:
    return request.args.get("name", "")


def _obstacle(check: Callable[[], None]) -> str | None:
    """Return why the rule would refuse, so that the page can say so in place of its form."""
    try:
        check()
    except (Forbidden, Invalid) as refusal:
        return refusal.message
    return None
