"""The settings page."""

from flask import Blueprint, request
from werkzeug import Response

from ...accounts import basic_auth, groups
from ...admin import passkey_rule, site_policy
from ...notices import delivery, history
from ...primitives import clock
from ...primitives.i18n import _
from ...twostep import enforcement, trusted_browsers
from .. import editions
from ..pages import GET_POST, done, field, form_page, ticked, visit

blueprint = Blueprint("settings", __name__, url_prefix="/settings")


@blueprint.route("", methods=GET_POST)
def form() -> Response:
    policy, rule, known = enforcement.from_page(), passkey_rule.current(), groups.every()
    return form_page(
        "admin/settings.html",
        _save,
        known_groups=known,
        edition=editions.of(_values),
        policy=policy,
        policy_groups=groups.listed(group for group in known if group.key in policy.groups),
        rule=rule,
        rule_groups=groups.listed(group for group in known if group.key in rule.groups),
        passkey_tally=passkey_rule.tally(),
        retention_days=history.retention_days(),
        server_time=clock.as_exact_text(clock.now()),
        trusted_days=trusted_browsers.allowed_days(),
        outbox=delivery.backlog(),
    )


def _values() -> object:
    days = history.retention_days(), trusted_browsers.allowed_days()
    return enforcement.from_page(), passkey_rule.current(), basic_auth.policy(), days


def _save() -> Response:
    by = visit()
    with site_policy.together(by), editions.unchanged(_values):
        site_policy.set_enforcement(by, field("enforcement"), field("groups"), field("starts"))
        if "passkey_groups" in request.form or "passkey_admins" in request.form:
            admins = ticked("passkey_admins")
            passkey_rule.change(by, admins, field("passkey_groups"), field("passkey_starts"))
        site_policy.set_retention(by, field("retention_days"))
        site_policy.set_trusted_browser_days(by, field("trusted_days").strip() or "0")
        site_policy.change_basic_auth(
            by,
            blocked=not ticked("basic_auth_open"),
            users=field("allowed_users").splitlines(),
            paths=field("allowed_paths").splitlines(),
            warn=ticked("basic_auth_warning"),
        )
    return done(_("The settings are saved."), ".form")


@blueprint.post("/test-mail")
def test_mail() -> Response:
    site_policy.send_test_mail(visit())
    return done(
        _("A test mail to %(address)s is in the outbox.", address=visit().user.email), ".form"
    )
