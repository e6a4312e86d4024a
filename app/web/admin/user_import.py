"""Uploading a file of users: a preview first, then the import.

The importer is loaded by the first upload, so that workers stay small.
"""

from collections.abc import Sized
from typing import TYPE_CHECKING

from flask import Blueprint, g, request, url_for
from werkzeug import Response
from werkzeug.exceptions import RequestEntityTooLarge

from ...admin.authority import require_ready
from ...http.access import takes_upload
from ...importing import limits
from ...importing.columns import titles, values
from ...importing.columns.header import REST, status_choice
from ...importing.findings import listed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ..errors import error_page
from ..pages import GET_POST, done, field, form_page, go, page, refused_form, ticked, visit, warn

if TYPE_CHECKING:
    from ...importing.plans import Plan

blueprint = Blueprint("user_import", __name__, url_prefix="/users/import")

_LIMITS = {"mib": limits.LARGEST_FILE // limits.MIB, "rows": limits.MOST_ROWS}
_PAGE_ROWS = 50


@blueprint.route("", methods=GET_POST)
@takes_upload(limits.LARGEST_FILE)
def upload() -> Response:
    def submit() -> Response:
        from ...importing import outcome, plans, uploads

        files = [file for file in request.files.getlist("file") if file]
        if not files:
            raise Invalid(_("Choose a file."), field="file")
        sources = [plans.Source(file.filename or "", file.read()) for file in files]
        encoding, unverified = field("encoding"), ticked("unverified_addresses")
        mode = outcome.Mode(ticked("update"), ticked("deactivate_missing"), ticked("enroll"))
        if mode.deactivate_missing and not mode.update:
            raise Invalid(
                _("This works only together with the update."), field="deactivate_missing"
            )
        return _preview(
            *uploads.preview_files(visit(), sources, encoding, unverified=unverified, mode=mode)
        )

    require_ready(visit())
    return form_page("admin/import.html", submit, limits=_LIMITS)


@blueprint.route("/apply", methods=GET_POST)
def apply() -> Response:
    """Import what the preview showed. If a menu was changed, show a new preview instead."""
    from ...importing import uploads

    if request.method != "POST":
        held = uploads.preview_again(visit())
        return _preview(*held) if held else go(".upload")
    try:
        choices = _changed_menus() | _answers()
        if choices or "ticket" not in request.form or request.form.keys() & {"again", "turn"}:
            return _preview(*uploads.choose(visit(), field("ticket") or field("draft"), choices))
        plan = uploads.apply(visit(), field("ticket"))
    except uploads.Outdated as refusal:
        warn([refusal.message])
        return _preview(*uploads.choose(visit(), field("ticket"), {}))
    except Invalid as refusal:
        return refused_form("admin/import.html", refusal, limits=_LIMITS)
    message = _(
        "Users imported: %(added)d. Skipped: %(skipped)d.",
        added=len(plan.new),
        skipped=len(plan.skipped),
    )
    if plan.changes:
        message += " " + _("Changed: %(count)d.", count=len(plan.changes))
    return done(message, "web.admin.users.index")


def _preview(plan: "Plan", ticket: str) -> Response:
    from ...importing import roster

    g.own_address = url_for(".apply")
    columns = {titles.IGNORE: _("Ignore")} | {key: _(name) for key, name in titles.COLUMNS.items()}
    skipped = [] if plan.mode.update else plan.skipped
    lists: list[Sized] = [plan.new, plan.changes, skipped, plan.inactive, plan.missing]
    rows = len(plan.problems) or max(map(len, lists))
    pages = max(1, -(-rows // _PAGE_ROWS))
    asked = (field("turn") or field("page"))[:9]
    number = min(max(int(asked) if asked.isdecimal() else 1, 1), pages)
    part = slice((number - 1) * _PAGE_ROWS, number * _PAGE_ROWS)
    totals = {
        _("Admins and system admins"): [entry.username for entry in plan.admins],
        _("Deactivated"): [entry.username for entry in plan.deactivated],
        _("New groups"): plan.new_groups(),
    }
    return page(
        "admin/import_preview.html",
        plan=plan,
        ticket=ticket,
        columns=columns,
        read_as=columns | {titles.NAMED: _("Status: as you answered")},
        totals=[(label, len(names), listed(names)) for label, names in totals.items()],
        not_taken=listed([entry.username for entry in plan.secrets_not_taken]),
        kinds={
            values.BLANK: _("Blank"),
            values.PAST: _("A date that has come"),
            values.FUTURE: _("A date in the future"),
            "": _("Not shown"),
        },
        problems=plan.problems[part],
        new=plan.new[part],
        skipped=skipped[part],
        changes=[(change.username, roster.in_words(change)) for change in plan.changes[part]],
        inactive=plan.inactive[part],
        missing=plan.missing[part],
        number=number,
        pages=pages,
    )


def _answers() -> dict[str, str]:
    """Return the choices that the ticked boxes of the questions make."""
    named: dict[str, list[str]] = {}
    for text in request.form.getlist("status"):
        value, _sign, title = text.partition("=")
        named.setdefault(titles.key(title), []).append(value)
    rest = {REST: titles.IGNORE} if ticked("ignore_rest") else {}
    return rest | {title: status_choice(found) for title, found in named.items()}


def _changed_menus() -> dict[str, str]:
    """Return the choices by title. A menu that was left as it is sends none."""
    picked = (text.partition("=") for name, text in request.form.items() if name.startswith("col"))
    known = {titles.IGNORE, *titles.COLUMNS}
    return {titles.key(title): column for column, _sign, title in picked if column in known}


@blueprint.errorhandler(RequestEntityTooLarge)
def _too_large(_error: RequestEntityTooLarge) -> Response:
    return error_page(413, limits.too_large().message)
