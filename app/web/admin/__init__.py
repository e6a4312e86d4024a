"""The admin pages. Each rule checks the role again, inside its transaction."""

from flask import Blueprint
from werkzeug import Response

from ...accounts import basic_auth
from ...admin.authority import require_role
from ...store.models import Role
from ..pages import go, visit
from . import apps, audit, bulk, clients, groups, ldap, overview, settings, user, user_import, users

blueprint = Blueprint("admin", __name__, url_prefix="/admin")

_FOR_ADMINS = (overview, users, bulk, user, user_import, groups)
_FOR_SYSADMINS = (apps, clients, ldap, audit, settings)

for _module in _FOR_SYSADMINS:
    _module.blueprint.before_request(lambda: require_role(visit(), Role.SYSADMIN))
for _module in (*_FOR_ADMINS, *_FOR_SYSADMINS):
    blueprint.register_blueprint(_module.blueprint)


@blueprint.before_request
def _admins_only() -> None:
    require_role(visit(), Role.ADMIN)


@blueprint.context_processor
def _for_warnings() -> dict[str, object]:
    # The template calls it, because an error page must render while the database is down.
    return {"basic_auth_policy": basic_auth.policy}


@blueprint.get("")
def start() -> Response:
    return go("web.admin.overview.index")
