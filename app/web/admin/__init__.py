"""The admin pages. Each rule checks the permission again, inside its transaction."""

from functools import partial

from flask import Blueprint, g, request
from werkzeug import Response

from ...accounts import basic_auth
from ...admin.authority import require
from ...store.models import Permission
from ..pages import go, visit
from . import (
    access,
    apps,
    audit,
    bulk,
    clients,
    groups,
    ldap,
    overview,
    passes,
    settings,
    user,
    user_import,
    users,
)

blueprint = Blueprint("admin", __name__, url_prefix="/admin")

# What it takes to open a module's pages, and to send their forms.
_NEEDS = {
    **dict.fromkeys((users, user), (Permission.FIND_USERS, Permission.HELP_USERS)),
    **dict.fromkeys((bulk, user_import), (Permission.MANAGE_USERS, Permission.MANAGE_USERS)),
    **dict.fromkeys((apps, clients), (Permission.READ_SITE, Permission.MANAGE_APPS)),
    access: (Permission.READ_SITE, Permission.READ_SITE),
    passes: (Permission.ISSUE_PASSES, Permission.ISSUE_PASSES),
    overview: (Permission.READ_ORGANISATION, Permission.LIFT_ANY_BLOCK),
    groups: (Permission.READ_ORGANISATION, Permission.MANAGE_GROUPS),
    ldap: (Permission.READ_SITE, Permission.MANAGE_DIRECTORY),
    audit: (Permission.READ_AUDIT_LOG, Permission.READ_AUDIT_LOG),
    settings: (Permission.READ_SITE, Permission.MANAGE_SETTINGS),
}


@blueprint.before_request
def _require(
    to_read: Permission = Permission.FIND_USERS, to_send: Permission = Permission.FIND_USERS
) -> None:
    require(visit(), to_send if request.method == "POST" else to_read)


for _module, _needed in _NEEDS.items():
    _module.blueprint.before_request(partial(_require, *_needed))
    blueprint.register_blueprint(_module.blueprint)


@blueprint.context_processor
def _for_warnings() -> dict[str, object]:
    # An error page has no visit, and must render while the database is down.
    return {"basic_auth": basic_auth.policy()} if g.get("visit") else {}


@blueprint.get("")
def start() -> Response:
    has_overview = visit().may(Permission.READ_ORGANISATION)
    return go("web.admin.overview.index" if has_overview else "web.admin.users.index")
