"""The audit log."""

from flask import Blueprint
from werkzeug import Response

from ...accounts import apps, groups
from ...notices import history
from ...notices.events import Event
from ...primitives.refusals import Invalid
from ..pages import csv_download, page, refused_form
from . import lists

blueprint = Blueprint("audit", __name__, url_prefix="/audit")


@blueprint.get("")
def index() -> Response:
    wanted = lists.filter_from_query(history.Filter)
    kinds = [(event.value, event.label) for event in Event]
    context = {"query": lists.as_query(wanted), "kinds": kinds, "days": history.retention_days()}
    context["known_groups"] = groups.every()
    context["app_names"] = [app.host for app in apps.every()] + [
        c.name for c in apps.every_client()
    ]
    try:
        events = history.matching(wanted)
    except Invalid as refusal:
        return refused_form("admin/audit.html", refusal, **context)
    return page("admin/audit.html", page=lists.wanted_page(events), **context)


@blueprint.get("/export")
def export() -> Response:
    events = history.matching(lists.filter_from_query(history.Filter))
    return csv_download("audit-log.csv", history.as_csv(events))
