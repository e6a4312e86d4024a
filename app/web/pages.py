"""What every view uses to read a form and to answer."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import cast
from urllib.parse import quote, urlencode, urlsplit

from flask import (
    flash,
    g,
    make_response,
    redirect,
    render_template,
    request,
    stream_with_context,
    url_for,
)
from werkzeug import Response

from ..accounts import destinations, endings, groups
from ..accounts.visits import Visit
from ..primitives.i18n import _
from ..primitives.refusals import Blocked, Invalid, Refusal, TryLater, WrongFactor
from ..store.models import Permission

GET_POST = ("GET", "POST")
# The fields that every form has.
CARRIED = frozenset({"csrf_token", "shown_to", "once"})


def visit() -> Visit:
    """Return the logged-in user's visit, on a page that is not public."""
    return cast(Visit, g.visit)


def field(name: str, current: str = "") -> str:
    """Return a field of the form. One that was not sent at all keeps its `current` value."""
    return request.form.get(name, current)


def ticked(name: str) -> bool:
    return field(name).lower() not in ("", "0", "false", "off", "no", "n")


def row_id(name: str) -> int | None:
    """Return a number from the query, such as where a page of a list starts."""
    text = request.args.get(name, "")
    return int(text) if re.fullmatch("[0-9]{1,18}", text) else None


def wanted_next() -> str:
    """Return where the user asked to go afterwards, unchecked."""
    target = request.args.get("next") or field("next")
    return target if len(target) <= destinations.LONGEST else ""


def page(template: str, **context: object) -> Response:
    _mention_side_effects()
    return make_response(render_template(template, **context))


def form_page(template: str, submit: Callable[[], Response], **context: object) -> Response:
    """Show a form. On a POST, submit it; a refusal shows the same form again with the reason."""
    if request.method != "POST":
        return page(template, **context)
    try:
        return submit()
    except (Invalid, WrongFactor, TryLater) as refusal:
        return refused_form(template, refusal, **context)


def refused_form(template: str, refusal: Refusal, **context: object) -> Response:
    g.refusal, g.typed = refusal, request.form
    if isinstance(refusal, WrongFactor) and refusal.retry_after:
        g.block = Blocked(refusal.retry_after)
    response = page(template, **context)
    if isinstance(refusal, TryLater):
        response.status_code = 429 if isinstance(refusal, Blocked) else 503
        response.retry_after = refusal.retry_after
    return response


def json_text(text: str) -> Response:
    return Response(text, mimetype="application/json")


def csv_download(name: str, chunks: Iterator[bytes]) -> Response:
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return Response(stream_with_context(chunks), mimetype="text/csv", headers=headers)


def go(endpoint: str, **values: str | int | None) -> Response:
    _mention_side_effects()
    return redirect(url_for(endpoint, **values))  # type: ignore[arg-type]


def done(message: str, endpoint: str, **values: str | int | None) -> Response:
    flash(message, "success")
    return go(endpoint, **values)


def done_and_back(message: str, endpoint: str) -> Response:
    """Go back to the page of ours that led here, if one did, and else to `endpoint`."""
    response = done(message, endpoint)
    return redirect(back) if (back := destinations.own_page(wanted_next())) else response


def _mention_side_effects() -> None:
    """Say what the request has made or ended in passing, and offer again what was ended."""
    if word := groups.word_on_new():
        flash(word, "warning")
    by = g.get("visit")
    for user, email in endings.ended_confirmations():
        if by is None or by.user_id == user.id:
            text = _("The link to confirm %(address)s no longer works.", address=email)
            offer(text, _("Send a new link"), url_for("web.profile.email", email=email))
    for user in endings.left_without_link():
        if by and by.may(Permission.MANAGE_USERS):
            url = url_for("web.admin.user.invite", user_id=user.id)
            offer(endings.word_on_link(user), _("Create link"), url, posts=True)


def offer(text: str, label: str, url: str, *, posts: bool = False) -> None:
    flash({"text": text, "label": label, "url": url, "posts": posts}, "offer")  # type: ignore[arg-type]


def tell_device(credential_id: str) -> None:
    """Have the next page tell the browser that this passkey is gone.

    Not under a sub-path: passkeys belong to a host, and this one may be its neighbour's.
    """
    if not request.script_root:
        flash(credential_id, "gone")


def is_asking() -> bool:
    """Say whether to ask before acting. A script's post has no `ask`, and acts at once."""
    return request.method != "POST" or ticked("ask")


def question(title: str, text: str, button: str, back: str) -> Response:
    """Ask whether to go ahead. The answer sends the same fields again."""
    fields = [pair for pair in request.form.items(multi=True) if pair[0] not in CARRIED | {"ask"}]
    return page("question.html", title=title, text=text, button=button, back=back, fields=fields)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        flash(message, "warning")


def login_url(destination: str = "") -> str:
    """Build the login URL by hand, because the two-step or the legacy blueprint may own it."""
    query = f"?{urlencode({'next': destination})}" if destination else ""
    return f"{request.script_root}/login{query}"


def this_page() -> str:
    """Return the page to come back to: this one, or for a bare button, the one that it was on."""
    if "own_address" in g:  # Of a page that answers a form, but can be opened again.
        return str(g.own_address)
    if request.url_rule is None or "GET" in (request.url_rule.methods or ()):
        query = quote(request.query_string, safe="%&=+/:,;@!$'()*?")
        return request.script_root + quote(request.path) + (f"?{query}" if query else "")
    try:
        referrer = urlsplit(request.referrer or "")
    except ValueError:
        return destinations.or_profile("")
    return destinations.page_or_profile(referrer._replace(scheme="", netloc="").geturl())
