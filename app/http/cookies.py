"""The browser's side of a login: Flask's cookie carries tokens, and nothing that decides."""

import hashlib
import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from flask import Flask, current_app, g, request, session
from flask.sessions import SecureCookieSessionInterface
from flask_login import LoginManager, current_user, login_user, logout_user
from itsdangerous import TimestampSigner, URLSafeTimedSerializer
from werkzeug import Response

from ..accounts import profile, sessions
from ..accounts.visits import Visit
from ..primitives import tokens
from ..settings import Settings, settings
from ..store.keyring import Keyring
from ..store.models import Session
from ..twostep.login import LoggedIn
from .clients import current_client


@dataclass(frozen=True)
class _Login:
    """Flask-Login's "user" is a session row, so that ending the row ends the login."""

    token: str
    row: Session
    is_authenticated = is_active = True
    is_anonymous = False

    def get_id(self) -> str:
        return self.token


class _Cookie(SecureCookieSessionInterface):
    """Flask's signed cookie, in plain JSON and with its signer built once."""

    def __init__(self, secret: str) -> None:
        options = {"key_derivation": "none", "digest_method": hashlib.sha256}
        self._serializer = URLSafeTimedSerializer(secret, signer=_Signer, signer_kwargs=options)

    def get_signing_serializer(self, app: Flask) -> URLSafeTimedSerializer:
        return self._serializer


class _Signer(TimestampSigner):
    """Ignores a cookie's age, because the rows that its tokens name say how long they last.

    The library would refuse a cookie that a node with a clock one second ahead has just signed.
    """

    def unsign(
        self, signed_value: Any, max_age: int | None = None, return_timestamp: Any = False
    ) -> Any:
        return super().unsign(signed_value, None, return_timestamp)


def install(app: Flask, site: Settings, keyring: Keyring) -> None:
    # Cookies ignore ports, so two installations on one host need different names.
    name = f"nidan_{keyring.derive('cookie name')[:8]}"
    # With these prefixes a browser lets no sibling host, and no plain HTTP page, set the cookie.
    prefix = ("__Secure-" if site.base_path else "__Host-") if site.https else ""
    app.config.update(
        SECRET_KEY=keyring.derive("form signature"),
        SESSION_COOKIE_NAME=prefix + name,
        SESSION_COOKIE_PATH=site.base_path or "/",
        SESSION_COOKIE_SECURE=site.https,
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=max(
            timedelta(days=site.remember_days), timedelta(hours=site.session_hours)
        ),
        # Never set, but Flask-Login would read and delete another app's cookie of its default name.
        REMEMBER_COOKIE_NAME=f"{name}_unused",
        GATE_COOKIE_NAME=f"{'__Secure-' if site.https else ''}{name}_gate",
    )
    app.session_interface = _Cookie(keyring.derive("cookie signature"))
    app.after_request(_keep_gate_cookie_in_step)
    manager = LoginManager(app, add_context_processor=False)
    manager.session_protection = None
    manager.user_loader(_load)


def _load(token: str) -> _Login | None:
    row = sessions.resume(token)
    return _Login(token, row) if row else None


def _keep_gate_cookie_in_step(response: Response) -> Response:
    """Set or clear the cookie that guarded apps see. Its token opens the gate and nothing else."""
    if "_login_user" not in g:  # Flask-Login was not asked who this is.
        return response
    name, login = current_app.config["GATE_COOKIE_NAME"], current_user.get_id()
    if token() and not login:  # Another request may have renewed it: keep the gate's cookie.
        return response
    value = gate_token() if login else ""
    if "resend_gate_cookie" in g or request.cookies.get(name, "") != value:
        lifetime = current_app.permanent_session_lifetime if session.permanent else None
        response.set_cookie(
            name,
            value,
            max_age=lifetime if value else 0,
            domain=settings().cookie_domain,
            secure=settings().https,
            httponly=True,
            samesite="Lax",
        )
    return response


def resend_gate_cookie() -> None:
    """Set the gate's cookie even if it arrived: a browser does not say for which domain."""
    g.resend_gate_cookie = True


def read(purpose: str) -> str:
    """Return the value of a cookie that outlasts a login, such as the language's."""
    return request.cookies.get(f"{current_app.config['SESSION_COOKIE_NAME']}_{purpose}", "")


def read_all(purposes: str) -> dict[str, str]:
    """Return the lasting cookies whose purpose matches this regular expression, by purpose."""
    pattern = re.compile(f"{current_app.config['SESSION_COOKIE_NAME']}_({purposes})")
    return {m[1]: request.cookies[m[0]] for m in map(pattern.fullmatch, request.cookies) if m}


def write(response: Response, purpose: str, value: str, seconds: int) -> None:
    """Set a cookie that outlasts a login. An empty value deletes it."""
    config = current_app.config
    response.set_cookie(
        f"{config['SESSION_COOKIE_NAME']}_{purpose}",
        value,
        max_age=seconds if value else 0,
        path=config["SESSION_COOKIE_PATH"],
        secure=config["SESSION_COOKIE_SECURE"],
        httponly=True,
        samesite="Lax",
    )


def current_visit() -> Visit | None:
    if not current_user.is_authenticated:
        return None
    return Visit(current_user.row.user, current_client(), current_user.row)


def log_in(login: LoggedIn) -> None:
    if current_user.get_id() != login.token:
        log_out()
    login_user(_Login(login.token, login.session))
    session.permanent = login.session.remember
    session.pop("gate", None)


def token() -> str:
    """Return the session token in this browser's cookie, whether or not it opens anything."""
    return str(session.get("_user_id", ""))


def gate_token() -> str:
    """Return the value for the gate's cookie, which stays when an unlock renews the session."""
    return str(session.get("gate", tokens.gate_token(token())))


def renew(new_token: str, row: Session, former_gate_token: str) -> None:
    """Hand the browser its session's new token. The gate's stays unless that was renewed too."""
    session.pop("former", None)
    if row.gate_hash == tokens.digest(former_gate_token):
        session["gate"] = former_gate_token
    else:
        session.pop("gate", None)
    login_user(_Login(new_token, row))
    session.permanent = row.remember


def log_out() -> None:
    """End this browser's session, if it has one. Forms in other tabs keep working."""
    if visit := current_visit():
        profile.log_out(visit)
    if "_user_id" in session:
        logout_user()
        session.permanent = False


def holder() -> str:
    """Return a digest of the tokens that this browser holds."""
    return tokens.digest(f"{token()} {session.get('login', '')}")


def restore(content: dict[str, object]) -> None:
    """Give the browser the cookie that another answer gave it, and the gate's cookie to match."""
    session.clear()
    session.update(content)
    if login := _load(token()):
        login_user(login)
    elif "_user_id" not in content:
        logout_user()
