"""The browser's side of a form that comes again. See `accounts/repeats.py`.

Every form carries `once`, which is new on each page. A post without it, as a script sends it, is a
new request, unless its view is `repeatable`.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any

from flask import current_app, g, request, session
from werkzeug import Response
from werkzeug.datastructures import FileStorage

from ..accounts import repeats, sessions
from ..http import cookies
from ..http.clients import current_client
from ..primitives import tokens
from ..primitives.refusals import Busy, Fault
from ..store.database import DATABASE_FAULTS
from ..store.keyring import keyring
from ..twostep import pending
from .pages import field, visit

View = Callable[[], Response]


def once() -> str:
    return str(g.setdefault("once", tokens.new_token()[:22]))


def repeatable(view: View) -> View:
    """Mark a form whose code or password gives the browser a new token."""
    view.gives_token = True  # type: ignore[attr-defined]
    return view


def renews(
    *, then: View | None = None, by_key: bool = False, is_typed: bool = True
) -> Callable[[View], View]:
    """Mark a form that may renew the session's token. `then` answers a key that comes again.

    A form whose proof is never typed cannot be guessed, and is not `repeatable`.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def renewing() -> Response:
            if request.method != "POST" or g.visit is None:
                return view()
            former, key = cookies.token(), field("recovery_key")
            token = repeats.token_after(former, key) if by_key else _token_for(g.get("form"))
            visit().next_token = token
            response = view()
            if row := sessions.find(token):
                cookies.renew(token, row, cookies.gate_token())
            return response

        renewing.after_key = then if by_key else None  # type: ignore[attr-defined]
        return repeatable(renewing) if is_typed else renewing

    return decorate


def answer_repeat() -> Response | None:
    """Answer a form that has been here before, or else watch it."""
    view = current_app.view_functions[str(request.endpoint)]
    gives_token = getattr(view, "gives_token", False)
    if request.method != "POST" or not (gives_token or "once" in request.form):
        return None
    sender = repr((session.get("csrf_token"), request.path))
    files = list(map(_digest_of, request.files.getlist("file")))
    sent = repr((request.query_string, sorted(request.form.items(multi=True)), files))
    form = repeats.Form(
        keyring().derive("form", sender + sent),
        keyring().derive("guesses", sender) if gives_token else None,
        cookies.holder(),
        _still_stands,
    )
    if answer := repeats.earlier_answer(form):
        return _replayed(*answer)
    if form.was_cut_off and (row := sessions.find(token := _token_for(form))):
        cookies.renew(token, row, cookies.gate_token())
        g.visit = cookies.current_visit()
    g.form = form
    repeats.watch(form)
    then = getattr(view, "after_key", None)
    return then() if then and fetch_lost_key() else None


def _token_for(form: repeats.Form | None) -> str:
    """Return the session's next token, which only this very form from this browser can name."""
    return repeats.next_token(cookies.token(), form.key) if form else tokens.new_token()


def _digest_of(file: FileStorage) -> str:
    digest = hashlib.sha256(file.read()).hexdigest()
    file.seek(0)
    return f"{file.filename} {digest}"


def _still_stands(answer: Any) -> bool:
    """Say whether the login that an answer handed out, if any, has not been ended since."""
    cookie = answer[0]
    if (token := cookie.get("_user_id", cookies.token())) != cookies.token():
        return sessions.find(token) is not None
    return cookie.get("login") in (None, session.get("login")) or pending.is_open(cookie["login"])


def settle(response: Response) -> Response:
    """Keep a form's answer, or give that of a copy which came first. Its own is never lost."""
    if (form := g.pop("form", None)) is None:
        return response
    with suppress(*DATABASE_FAULTS, Fault, Busy):
        if form.is_first:
            parts = response.get_data(as_text=True), response.status_code, list(response.headers)
            # A recovery key has its own rule, which ends when the next key is saved.
            lasting = response.status_code < 400 and "recovery_key" not in request.form
            repeats.keep(form, (dict(session), *parts), cookies.holder(), lasting=lasting)
        elif answer := repeats.earlier_answer(form, overlapped=True):
            return _replayed(*answer)
    return response


def _replayed(
    cookie: dict[str, object], body: str, status: int, headers: list[list[str]]
) -> Response:
    cookies.restore(cookie)
    return current_app.response_class(body, status, [(name, value) for name, value in headers])


def keep_former_token() -> None:
    """Before the browser's tokens are dropped, keep the one that can fetch a lost key."""
    for token in () if g.visit else filter(None, [cookies.token(), session.get("login")]):
        if repeats.is_owed(token):
            session["former"] = token, cookies.gate_token()


def fetch_lost_key(user_id: int | None = None) -> bool:
    """Take up the session that the form's recovery key gave, if this browser missed the answer."""
    user_id = user_id or (g.visit and g.visit.user_id)
    for token, gate in filter(
        None, [(cookies.token(), cookies.gate_token()), session.get("former")]
    ):
        if found := repeats.fetch(token, field("recovery_key"), current_client(), user_id):
            if session.get("former") and g.visit:
                cookies.log_out()
            cookies.renew(*found, gate)
            g.visit = cookies.current_visit()
            return True
    return False
