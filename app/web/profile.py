"""The profile: details, e-mail, password, sessions and activity."""

from flask import Blueprint, flash, request, url_for
from werkzeug import Response

from ..accounts import email_changes, profile, sessions, users
from ..accounts.ldap import changing, expiry
from ..accounts.visits import acting, require_unlocked
from ..notices import history
from ..primitives.i18n import _
from ..twostep import trusted_browsers
from . import editions, language, two_step_settings
from .pages import (
    GET_POST,
    done,
    done_and_back,
    field,
    form_page,
    go,
    is_asking,
    page,
    question,
    visit,
)
from .repeats import renews
from .sso import own_apps

blueprint = Blueprint("profile", __name__)


@blueprint.get("/")
def start() -> Response:
    return go(".show")


@blueprint.route("/profile", methods=GET_POST)
def show() -> Response:
    user = visit().user

    def details() -> object:
        return user.name, user.language, user.given_name, user.family_name

    def submit() -> Response:
        with acting(visit(), needs_unlock=False), editions.unchanged(details):
            name, spoken = field("name", user.name), field("language", user.language or "")
            profile.update(
                visit(), name, spoken, *map(request.form.get, ("given_name", "family_name"))
            )
        language.speak_to(user)
        return done(_("Your profile is saved."), ".show")

    return form_page(
        "profile/show.html",
        submit,
        edition=editions.of(details),
        password_warning=expiry.warning(user),
        listed_apps=own_apps.own_apps(),
        waiting_email=email_changes.waiting_for(user),
        tokens_kept="tokens" in request.args and users.word_on_tokens(user),
        **two_step_settings.standing(),
    )


@blueprint.route("/profile/email", methods=GET_POST)
def email() -> Response:
    def address() -> str:
        return visit().user.email

    def submit() -> Response:
        is_emptied = address() and not field("email", address()).strip()
        if is_asking() and is_emptied and editions.is_current(address):
            text = _(
                "You will get no security notices, and cannot reset a forgotten password. Apps "
                "will no longer know you by %(address)s.",
                address=address(),
            )
            return question(_("Remove your e-mail address?"), text, _("Remove"), url_for(".email"))
        with acting(visit()), editions.unchanged(address):
            is_mailed = profile.change_email(visit(), field("email", address()))
        if is_mailed:
            return done(_("A link is on its way to that address. Open it to confirm."), ".show")
        return done(_("Your e-mail address is saved."), ".show")

    require_unlocked(visit())
    return form_page(
        _unless_in_directory("profile/email.html"), submit, edition=editions.of(address)
    )


def _unless_in_directory(template: str) -> str:
    return "profile/in_directory.html" if visit().user.directory_id else template


@blueprint.post("/profile/email/cancel")
def cancel_email() -> Response:
    profile.cancel_email_change(visit())
    return done(_("That link no longer works."), ".show")


@blueprint.route("/profile/password", methods=GET_POST)
@renews()
def password() -> Response:
    def submit() -> Response:
        if in_directory:
            profile.change_directory_password(visit(), field("current_password"), field("password"))
        else:
            profile.change_password(visit(), field("password"))
        message = _("Your password is changed, and your other sessions have ended.")
        return done(message, ".show", tokens=1 if users.word_on_tokens(visit().user) else None)

    in_directory = changing.is_offered(visit().user)
    profile.require_ready_for_password(visit())
    tokens_kept = users.word_on_tokens(visit().user)
    template = "profile/password.html"
    return form_page(
        template if in_directory else _unless_in_directory(template),
        submit,
        tokens_kept=tokens_kept,
    )


@blueprint.get("/profile/sessions")
def session_list() -> Response:
    return page(
        "profile/sessions.html",
        sessions=sessions.of(visit().user),
        lasting_grants=own_apps.lasting_grants(),
        browsers=trusted_browsers.of(visit().user),
    )


@blueprint.post("/profile/sessions/<id:session_id>/revoke")
def revoke_session(session_id: int) -> Response:
    profile.revoke_session(visit(), session_id)
    return done(_("That session has ended, and its browser is not trusted."), ".session_list")


@blueprint.post("/profile/sessions/revoke-others")
def revoke_other_sessions() -> Response:
    profile.revoke_other_sessions(visit())
    return done_and_back(_("Your other sessions have ended."), ".session_list")


@blueprint.post("/profile/trusted-browsers/<id:browser_id>/revoke")
def revoke_browser(browser_id: int) -> Response:
    if trusted_browsers.revoke(visit(), browser_id):
        flash(_("That session has ended, and its browser is not trusted."), "success")
    return done(_("That browser will be asked for a code again."), ".session_list")


@blueprint.get("/profile/activity")
def activity() -> Response:
    return page("profile/activity.html", events=history.recent(visit().user))
