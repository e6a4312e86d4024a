"""The directory's page: what works, the last sync, and what waits for an admin."""

from flask import Blueprint, flash, request
from werkzeug import Response

from ...accounts.ldap import status
from ...primitives.i18n import _
from ...settings import settings
from ..pages import done, field, go, page, visit

blueprint = Blueprint("ldap", __name__, url_prefix="/directory")

# Counting a large directory would hold up the page. The last sync has the whole number.
MOST_COUNTED = 1000


@blueprint.get("")
def index() -> Response:
    from ...ldap_sync import check, handing_over, health, sync  # Not in every worker.

    name, last = request.args.get("name", ""), status.read()
    cost_of = {
        status.Kind.LOCAL_USER.value: handing_over.cost_of_user,
        status.Kind.LOCAL_GROUP.value: handing_over.cost_of_group,
    }
    clashes = last.report.clashes
    return page(
        "admin/directory.html",
        name=name,
        steps=list(check.steps(name, MOST_COUNTED)) if settings().ldap_url else [],
        last=last,
        costs={one: cost_of[one.kind](one.name) for one in clashes if one.kind in cost_of},
        running=sync.is_running(),
        has_local_sysadmin=health.has_local_sysadmin(),
    )


@blueprint.post("/sync")
def sync_now() -> Response:
    from ...ldap_sync import sync

    if sync.run(visit(), ticket=field("ticket")).waits:
        flash(_("The sync is done, but a part of it is held."), "warning")
        return go(".index")
    return done(_("The sync is done."), ".index")


@blueprint.post("/link-user")
def link_user() -> Response:
    from ...ldap_sync import linking

    user = linking.link_user(visit(), field("clash"))
    message = _("%(name)s now logs in with the directory's password.", name=user.username)
    return done(message, ".index")


@blueprint.post("/link-group")
def link_group() -> Response:
    from ...ldap_sync import linking

    linking.link_group(visit(), field("clash"))
    return done(_("The directory now decides who is in the group."), ".index")
