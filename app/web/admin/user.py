"""One user's page, and what can be done from it."""

from flask import Blueprint, flash, redirect, request, url_for
from werkzeug import Response

from ...accounts import access_tokens, claims, groups, sessions, throttle
from ...accounts.ldap import mirror, stops
from ...admin import activation, blocks, lockdown, password_links, renaming, rescue, user_admin
from ...admin.authority import manageable, managing, may_read, numbered, require_ready
from ...notices import delivery, history
from ...primitives.i18n import _
from ...store.models import Permission
from ...twostep import ceremonies, passes
from .. import editions, waits
from ..pages import (
    GET_POST,
    done,
    field,
    form_page,
    go,
    is_asking,
    login_url,
    page,
    question,
    this_page,
    ticked,
    visit,
    warn,
)
from .users import typed_details

blueprint = Blueprint("user", __name__, url_prefix="/users/<id:user_id>")


@blueprint.route("", methods=GET_POST)
def show(user_id: int) -> Response:
    def details() -> object:
        return user.username, user_admin.Details.of(user)

    def submit() -> Response:
        if is_asking() and user_id == visit().user_id and field("role", user.role) != user.role:
            require_ready(visit())
            text = _("What the role allows ends at once, and you cannot take it back yourself.")
            return question(_("Give up your role?"), text, _("Save"), this_page())
        with managing(visit(), user_id), editions.unchanged(details):
            old_name, held = user.username, claims.held_by(user)
            renamed = renaming.rename(visit(), user_id, field("username", old_name))
            user_admin.edit(visit(), user_id, typed_details(user), vouch_for_email=ticked("vouch"))
        warn(renaming.warnings(old_name, user.username) if renamed else ())
        warn(claims.warnings(user, held) + activation.warnings(user))
        if not visit().may(Permission.FIND_USERS):  # They have just demoted themselves.
            return done(_("The account is saved."), "web.profile.show")
        return done(_("The account is saved."), ".show", user_id=user_id)

    user = numbered(user_id)
    if request.method == "POST" or not may_read(visit(), user):
        manageable(visit(), user_id)
    return form_page(
        "admin/user.html",
        submit,
        known_groups=groups.every(),
        user=user,
        edition=editions.of(details),
        throttled={user_id: until} if (until := throttle.blocked_until(user)) else {},
        in_directory=mirror.account_of(user) if user.directory_id else None,
        stops=stops.of(user.directory_id) if user.directory_id else [],
        sessions=sessions.of(user),
        passkeys=ceremonies.passkeys_of(user),
        unsent=delivery.held_up(user.email),
        has_ended=activation.has_passed(user.ends),
        open_pass=passes.of(user),
        tokens=access_tokens.of(user),
        events=history.recent(user)[:10],
    )


@blueprint.post("/activate")
def activate(user_id: int) -> Response:
    user_admin.activate(visit(), user_id, field("ends"))
    if not manageable(visit(), user_id).active:
        message = _("The deactivation is lifted, but the directory still shuts this user out.")
        return done(message, ".show", user_id=user_id)
    return done(_("The account is active."), ".show", user_id=user_id)


@blueprint.route("/deactivate", methods=GET_POST)
def deactivate(user_id: int) -> Response:
    is_own = user_id == visit().user_id
    if is_asking():
        name = manageable(visit(), user_id, Permission.HELP_USERS).username
        require_ready(visit(), Permission.HELP_USERS)
        title = _("Deactivate %(name)s?", name=name)
        text = _("They are logged out at once, and cannot log in until an admin activates them.")
        own = _(
            "This is your own account. Your sessions end at once, your tokens stop working, and "
            "only another admin can let you in again."
        )
        back = url_for(".show", user_id=user_id)
        return question(title, own if is_own else text, _("Deactivate"), back)
    user_admin.deactivate(visit(), user_id)
    if is_own:
        flash(_("The account is deactivated."), "success")
        return redirect(login_url())
    return done(_("The account is deactivated."), ".show", user_id=user_id)


@blueprint.post("/unblock")
def unblock(user_id: int) -> Response:
    blocks.unblock(visit(), user_id, field("address") or None)
    account = numbered(user_id).directory_id
    warn([*stops.words_on(account), *blocks.warnings()])
    return done(_("The back-off is cleared."), ".show", user_id=user_id)


@blueprint.post("/end-sessions")
def end_sessions(user_id: int) -> Response:
    user_admin.end_sessions(visit(), user_id)
    return done(_("The user's sessions have ended."), ".show", user_id=user_id)


@blueprint.post("/tokens/<id:token_id>/revoke")
def revoke_token(user_id: int, token_id: int) -> Response:
    user_admin.revoke_token(visit(), user_id, token_id)
    return done(_("The token is revoked."), ".show", user_id=user_id)


@blueprint.post("/invite")
def invite(user_id: int) -> Response:
    link = password_links.invite(visit(), user_id)
    user = manageable(visit(), user_id)
    brief = password_links.lifetime_for(user) == password_links.TAKEOVER_LIFETIME
    return page("admin/invitation.html", user=user, link=link, brief=brief)


@blueprint.route("/lockdown", methods=GET_POST)
def lock_down(user_id: int) -> Response:
    def submit() -> Response:
        link = lockdown.lock_down(visit(), user_id)
        flash(_("The account is locked down."), "success")
        if link is None:
            return go(".show", user_id=user_id)
        if user_id == visit().user_id:  # This session has ended with the rest.
            return redirect(link)
        return page("admin/invitation.html", user=user, link=link, brief=True, traces=traces)

    user = manageable(visit(), user_id)
    require_ready(visit())
    suspect, traces = lockdown.has_suspect_address(user), lockdown.traces_on(user)
    return form_page("admin/lockdown.html", submit, user=user, suspect=suspect, traces=traces)


@blueprint.route("/delete", methods=GET_POST)
def delete(user_id: int) -> Response:
    def submit() -> Response:
        user_admin.delete(visit(), user_id)
        return done(_("The account is deleted."), "web.admin.users.index")

    user = manageable(visit(), user_id)
    user_admin.require_may_free_name(visit(), user)
    require_ready(visit())
    return form_page("admin/delete_user.html", submit, user=user)


@blueprint.route("/unenroll", methods=GET_POST)
def unenroll(user_id: int) -> Response:
    def submit() -> Response:
        rescue.unenroll(visit(), user.username, field("code"))
        message = _("Two-step verification is removed. The user can log in with their password.")
        return done(message, ".show", user_id=user_id)

    user = manageable(visit(), user_id)
    rescue.require_may_unenroll(visit(), user.username)
    if user.enrollment is None:
        return go(".show", user_id=user_id)
    waits.show(visit().user.blocked_until)
    return form_page("admin/unenroll.html", submit, user=user)
