"""What is checked before any page runs."""

from flask import Blueprint, Flask, abort, current_app, g, request, session
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug import Response

from ..admin.authority import require_ready
from ..http import access, cookies, protection
from ..primitives import i18n
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, NotLoggedIn
from ..settings import settings
from . import drafts, editions, language, repeats, tabs

_csrf = CSRFProtect()


def install(app: Flask, pages: Blueprint) -> None:
    app.config.update(
        WTF_CSRF_CHECK_DEFAULT=False,
        # A form may stay open for as long as the cookie lasts.
        WTF_CSRF_TIME_LIMIT=None,
        # This check relies on the Host header, which proxies change. `_guard` checks the origin.
        WTF_CSRF_SSL_STRICT=False,
    )
    _csrf.init_app(app)
    pages.before_request(_guard)
    pages.after_request(repeats.settle)
    app.teardown_request(_forget_language)


def identify() -> None:
    """Find out who is asking, and in which language."""
    language.speak_to(None)
    g.visit = cookies.current_visit()
    if g.visit:
        language.speak_to(g.visit.user)


def _guard() -> Response | None:
    # Templates read these at every field, and a missing name is slow in Jinja.
    g.refusal = g.typed = None
    identify()
    if size := getattr(current_app.view_functions[str(request.endpoint)], "largest_upload", 0):
        if g.visit is None:
            raise NotLoggedIn
        if not 0 < (request.content_length or 0) <= protection.LARGEST_BODY:
            # A large body is not read until its sender is known to be an unlocked admin.
            require_ready(g.visit)
            request.max_content_length = size + protection.LARGEST_BODY
    if protection.has_unusable_text():
        abort(400)
    if protection.is_cross_origin_change():
        message = _(
            "That form came from another address, so nothing was changed. Open the site at "
            "%(url)s and allow its cookies.",
            url=settings().base_url,
        )
        raise Forbidden(message)
    if repeated := repeats.answer_repeat():
        return repeated
    if g.visit is None and not access.route_is_public():
        raise NotLoggedIn
    try:
        _csrf.protect()
    except CSRFError:
        if not tabs.has_sibling_token():
            raise
    if not access.route_is_public():
        editions.require_shown_to(g.visit.user_id)
    # The form token identifies the browser: it is random, and lasts as long as the cookie.
    g.browser = session.get("csrf_token", "")
    drafts.bring_back()
    return None


def _forget_language(_error: BaseException | None) -> None:
    i18n.language.set(i18n.DEFAULT_LANGUAGE)
