"""Carries a login from step to step, and on to where it was going."""

import re
from collections.abc import Callable

from flask import flash, g, redirect, request, session
from flask_login import logout_user
from werkzeug import Response

from ..accounts import destinations, sessions
from ..accounts.clients import Client
from ..accounts.fields import LONGEST_EMAIL
from ..accounts.ldap import expiry
from ..accounts.visits import Visit
from ..http import cookies
from ..http.clients import current_client
from ..primitives import clock, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Blocked, LoginExpired, WrongFactor
from ..settings import settings
from ..sso import authorization, client_sessions
from ..store.models import Session, Way
from ..twostep import login, passkeys, pending, recovery_key, setups, trusted_browsers, unlock
from . import app_entrance, editions, language, repeats, tabs, waits
from .pages import field, form_page, go, ticked, wanted_next

# How many users one browser can be trusted by.
USERS_PER_BROWSER = 5


def password_page(
    begin: Callable[[login.Credentials, Client], login.LoggedIn | login.SecondStep],
) -> Response:
    """Serve the login form. `begin` is the rule that checks the password: two-step or legacy."""
    # An app that asks for a new login gets both steps, even in a trusted browser.
    refused = destinations.refused_session(wanted_next())

    def submit() -> Response:
        trust = _trust_tokens() if refused is None else []
        given = login.Credentials(
            field("username"),
            field("password"),
            ticked("remember"),
            wanted_next(),
            trust,
            can_change_password=True,
            earlier_setups=_setup_tokens(),
        )
        try:
            outcome = begin(given, current_client())
        except (WrongFactor, Blocked) as refusal:
            waits.note_password(given.username, refusal.retry_after)
            raise
        cancel_pending(keep_setup=True)
        return after_password(outcome)

    if g.visit and request.method != "POST" and not _wants_key_again():
        if g.visit.session_id > (refused or 0):
            if not destinations.step_missing(g.visit.session, wanted_next()):
                app_entrance.refuse_loop(wanted_next())
            return arrive(g.visit.session, wanted_next())
        if recovery_key.may_show(g.visit.session):  # A new login would end the only copy.
            return onward(g.visit.session, wanted_next())
    tabs.note(wanted_next())
    waits.show_for_password()
    return form_page("login/password.html", submit, **password_form())


def log_in_anew(username: str, password: str, destination: str = "") -> Response:
    """End the browser's login, and pass the password step with one that was just chosen."""
    cancel_pending()
    cookies.log_out()
    g.visit, begin = None, login.legacy if settings().legacy_login else login.begin
    outcome = begin(login.Credentials(username, password, False, destination), current_client())
    flash(_("Your password is saved."), "success")
    return after_password(outcome)


def _wants_key_again() -> bool:
    row = g.visit and g.visit.session
    return bool(row and recovery_key.is_owed(row) and not recovery_key.may_show(row))


def password_form() -> dict[str, object]:
    if offers_passkey := not settings().legacy_login and passkeys.in_use():
        browser_mark()  # Now, or the answer to the page's script could undo a login's cookie.
    return {
        "hinted": destinations.client_request(wanted_next()).get("login_hint", "")[:LONGEST_EMAIL],
        "holds_key": _wants_key_again(),
        "bound_for": wanted_next() and destinations.app_name(wanted_next()),
        "offers_passkey": offers_passkey,
    }


def browser_mark() -> str:
    return str(session.setdefault("browser", tokens.new_token()))


def _tabs_destination() -> str | None:
    """Return where this tab is bound, since tabs share one half-finished login."""
    target = wanted_next()
    return target if destinations.own_page(target) or destinations.in_app(target) else None


def to_step(endpoint: str) -> Response:
    return go(endpoint, next=_tabs_destination())


def pending_token() -> str:
    return str(session.get("login", ""))


def pending_login() -> pending.Waiting:
    """Return this browser's half-finished login, or one that a recovery key has finished."""
    try:
        half = pending.waiting(pending_token())
    except LoginExpired as expired:
        raise LoginExpired(_tabs_destination() or expired.destination or wanted_next()) from None
    editions.require_shown_to(half.user_id)
    g.half_way = half.user_id
    waits.show(half.blocked_until)
    if half.finished and g.visit and request.method != "POST":
        raise LoginExpired(half.destination)
    return half._replace(destination=_tabs_destination() or half.destination)


def cancel_pending(*, keep_setup: bool = False) -> None:
    """End the browser's half-finished login, and the set-ups that it began."""
    repeats.keep_former_token()
    if token := session.pop("login", None):
        pending.cancel(token, keep_setup=keep_setup)
    for earlier in () if keep_setup else _setup_tokens():
        pending.cancel(earlier)


def after_password(outcome: login.LoggedIn | login.SecondStep) -> Response:
    """Go on to the second step, or log in if there is none.

    The browser's earlier login ends first, unless it is the same user's and holds a key to save,
    or an app depends on it or has asked for this login.
    """
    if isinstance(outcome, login.LoggedIn):
        if destinations.needing_setup(outcome.session.user, outcome.destination):
            unlock.for_setup(outcome.session, current_client())
        return enter(outcome)
    if cookies.token() and not g.visit:  # Kept for `client_sessions.hand_over`.
        session["ended"] = tokens.digest(cookies.token())
    language.bind_choice(user_id := pending.waiting(outcome.token).user_id)
    row = g.visit.session if g.visit and g.visit.user_id == user_id else None
    asked_for = destinations.refused_session(wanted_next()) is not None
    if not (row and (asked_for or recovery_key.is_owed(row) or client_sessions.any_in(row.id))):
        cookies.log_out()
    session["login"] = outcome.token
    if outcome.demand is None:
        return to_step("web.totp_step.form")
    # In a cookie of its own, since a phone may close the browser while an app is installed.
    response = to_step("web.enforced_enrollment.form")
    kept = ".".join([outcome.token, *_setup_tokens()][:USERS_PER_BROWSER])
    cookies.write(response, "setup", kept, setups.FIRST_LASTS)
    return response


def to_new_password(due: login.PasswordDue) -> Response:
    session["login"] = due.token
    return to_step("web.directory_password.at_login")


def enter(outcome: login.LoggedIn) -> Response:
    """Log the browser in, move its apps over from its earlier session, and go onward."""
    ended = session.pop("ended", None)
    if former := tokens.digest(cookies.token()) if cookies.token() else ended:
        client_sessions.hand_over(former, outcome.session)
    if g.visit and sessions.find(cookies.token()) is None:
        logout_user()  # That session has ended during this request, and needs no logout.
    cookies.log_in(outcome)
    language.forget_choice(outcome.session.user)
    trusted_browsers.tie(outcome.session, _trust_tokens())
    if expiry.warning(outcome.session.user):
        session["warn"] = True
    authorization.note_login(outcome.session, _tabs_destination() or outcome.destination)
    if outcome.session.way == Way.PASS:
        return go(
            "web.lost_phone.after_pass", next=_tabs_destination() or outcome.destination or None
        )
    return onward(outcome.session, outcome.destination)


def enter_as_asked(outcome: login.LoggedIn) -> Response:
    """Log in, and trust the browser too if the form asks for that."""
    response = enter(outcome)
    visit = Visit(outcome.session.user, current_client(), outcome.session)
    if ticked("trust") and (token := trusted_browsers.trust(visit, outcome.token)):
        kept = ".".join(list(dict.fromkeys([token, *_trust_tokens()]))[:USERS_PER_BROWSER])
        cookies.write(response, "trust", kept, trusted_browsers.LONGEST_DAYS * clock.DAY)
    return response


def _setup_tokens() -> list[str]:
    return re.findall(r"[\w-]{43,64}", cookies.read("setup"))[:USERS_PER_BROWSER]


def _trust_tokens() -> list[str]:
    return re.findall("[0-9a-f]{64}", cookies.read("trust"))[:USERS_PER_BROWSER]


def onward(row: Session, destination: str) -> Response:
    """Go to the destination, by way of a new recovery key if there is one to save."""
    destination = _tabs_destination() or destination
    if recovery_key.may_show(row):
        return go("web.new_recovery_key.show", next=destination or None)
    return arrive(row, destination)


def arrive(row: Session, destination: str) -> Response:
    """Go to the destination, by way of a set-up or one more step if its app needs that."""
    # The profile shows that warning itself.
    if session.pop("warn", None) and destination:
        return go("web.password_warning.show", next=destination)
    return app_entrance.setup_first(row, destination) or redirect(
        destinations.or_profile(destination)
    )
