"""The pages."""

from flask import Blueprint, Flask

from ..settings import Settings
from . import (
    admin,
    directory_password,
    email_confirmation,
    enforced_enrollment,
    errors,
    extra_step,
    first_admin,
    guard,
    language,
    legacy_login,
    logout,
    lost_phone,
    new_recovery_key,
    passkey_step,
    passkeys,
    password_links,
    password_step,
    password_warning,
    profile,
    recovery_step,
    sso,
    templating,
    tokens,
    totp_step,
    two_step_settings,
    unlock,
)

_TWO_STEP_LOGIN = (
    directory_password,
    password_step,
    totp_step,
    recovery_step,
    passkey_step,
    enforced_enrollment,
)
_ALWAYS = (
    extra_step,
    passkeys,
    tokens,
    admin,
    first_admin,
    password_links,
    password_warning,
    email_confirmation,
    language,
    logout,
    lost_phone,
    new_recovery_key,
    profile,
    sso,
    two_step_settings,
    unlock,
)


def install(app: Flask, site: Settings) -> None:
    pages = Blueprint("web", __name__)
    for module in (*((legacy_login,) if site.legacy_login else _TWO_STEP_LOGIN), *_ALWAYS):
        pages.register_blueprint(module.blueprint)
    guard.install(app, pages)
    errors.install(app, pages)
    templating.install(app, site)
    app.register_blueprint(pages)
