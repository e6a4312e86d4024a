"""Acting on many users from the list. The list's filter travels along in the query."""

import re

from flask import Blueprint, flash, request
from werkzeug import Response

from ...accounts import groups
from ...admin import user_list
from ...admin.bulk import actions, running
from ...admin.bulk.kinds import RULES, Kind
from ...primitives.refusals import Invalid, NotFound, Refusal
from ..pages import GET_POST, field, go, page, visit
from . import lists

blueprint = Blueprint("bulk", __name__, url_prefix="/users/bulk")


@blueprint.errorhandler(Invalid)
@blueprint.errorhandler(NotFound)
def _back_to_the_list(refusal: Refusal) -> Response:
    flash(refusal.message, "error")
    return go("web.admin.users.index", **_query())


@blueprint.post("")
def preview() -> Response:
    wanted = lists.filter_from_query(user_list.Filter)
    chosen = wanted if field("scope") == "matching" else _ticked_users()
    action = actions.preview(visit(), field("kind"), field("group_name"), chosen)
    return go(".show", action_id=action.id, **_query())


@blueprint.route("/<id:action_id>", methods=GET_POST)
def show(action_id: int) -> Response:
    if request.method == "POST":
        running.finish_if_small(visit(), actions.start(visit(), action_id))
        return go(".show", action_id=action_id, **_query())
    action = actions.numbered(visit(), action_id)
    return page(
        "admin/bulk.html",
        known_groups=groups.every(),
        action=action,
        kind=Kind(action.kind),
        outcomes=actions.outcomes(action),
        mails=RULES[Kind(action.kind)].mails,
        waits_for_mail=running.must_wait(action.kind),
        query=_query(),
    )


@blueprint.post("/<id:action_id>/stop")
def stop(action_id: int) -> Response:
    actions.stop(visit(), action_id)
    return go(".show", action_id=action_id, **_query())


def _query() -> dict[str, str]:
    return lists.as_query(lists.filter_from_query(user_list.Filter))


def _ticked_users() -> list[int]:
    return [int(text) for text in request.form.getlist("user") if re.fullmatch("[0-9]{1,18}", text)]
