"""The list of users, and adding one."""

from flask import Blueprint, request
from werkzeug import Response

from ...accounts import claims, groups, throttle
from ...admin import activation, password_links, user_admin, user_list
from ...admin.authority import require, require_ready
from ...admin.bulk import actions, kinds
from ...primitives.i18n import _
from ...store.models import Permission, Role, User
from ..pages import GET_POST, csv_download, done, field, form_page, page, visit, warn
from . import lists

blueprint = Blueprint("users", __name__, url_prefix="/users")


def typed_details(user: User | None = None) -> user_admin.Details:
    """Read the form. A field that was not sent keeps the user's value, or gets the default."""
    current = (
        (user.name, user.email, user.role, *user_admin.Details.of(user).groups)
        if user
        else ("", "", Role.USER, "")
    )
    name, email, role, group_names = map(field, ("name", "email", "role", "groups"), current)
    return user_admin.Details(name, email, role, [group_names], request.form.get("ends"))


@blueprint.get("")
def index() -> Response:
    wanted = lists.filter_from_query(user_list.Filter)
    return page(
        "admin/users.html",
        known_groups=groups.every(),
        query=lists.as_query(wanted),
        page=lists.wanted_page(user_list.matching(wanted)),
        throttled=throttle.blocked_users(),
        counted=(counted := user_list.count(wanted)),
        totals=None if counted else user_list.totals(),
        bulk_rules=kinds.RULES,
        running=actions.running_for(visit()),
    )


@blueprint.get("/export")
def export() -> Response:
    require(visit(), Permission.READ_ORGANISATION)
    return csv_download("users.csv", user_list.as_csv(lists.filter_from_query(user_list.Filter)))


@blueprint.route("/new", methods=GET_POST)
def add() -> Response:
    def submit() -> Response:
        if not field("password"):
            user, link = password_links.add_and_invite(visit(), field("username"), typed_details())
            warn(claims.warnings(user) + activation.warnings(user))
            return page("admin/invitation.html", user=user, link=link)
        user = user_admin.add(visit(), field("username"), typed_details(), field("password"))
        warn(claims.warnings(user) + activation.warnings(user))
        return done(_("The account is created."), "web.admin.user.show", user_id=user.id)

    require_ready(visit())
    return form_page("admin/new_user.html", submit, known_groups=groups.every())
