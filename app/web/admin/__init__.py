"""The admin pages. Each rule checks the permission again, inside its transaction."""

from functools import partial

from flask import Blueprint, g
from werkzeug import Response

from ...accounts import basic_auth
from ...admin.authority import require
from ...store.models import Permission
from ..pages import go, visit
from . import apps, audit, bulk, clients, groups, ldap, overview, settings, user, user_import, users

blueprint = Blueprint("admin", __name__, url_prefix="/admin")

_NEEDS = {
    **dict.fromkeys((overview, users, bulk, user, user_import), Permission.MANAGE_USERS),
    groups: Permission.MANAGE_GROUPS,
    **dict.fromkeys((apps, clients), Permission.MANAGE_APPS),
    ldap: Permission.MANAGE_DIRECTORY,
    audit: Permission.READ_AUDIT_LOG,
    settings: Permission.MANAGE_SETTINGS,
}


@blueprint.before_request
def _require(needed: Permission = Permission.MANAGE_USERS) -> None:
    require(visit(), needed)


for _module, _needed in _NEEDS.items():
    _module.blueprint.before_request(partial(_require, _needed))
    blueprint.register_blueprint(_module.blueprint)


@blueprint.context_processor
def _for_warnings() -> dict[str, object]:
    # An error page has no visit, and must render while the database is down.
    return {"basic_auth": basic_auth.policy()} if g.get("visit") else {}


@blueprint.get("")
def start() -> Response:
    return go("web.admin.overview.index")
