"""The check that a reverse proxy makes before each request to a guarded app.

It stands beside Flask, whose routing and contexts would cost more than the check does. `beside`
serves it under any WSGI server, and `native` under `nidan serve`.
"""

from collections.abc import Iterable
from functools import partial
from typing import cast
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask
from werkzeug.wsgi import ClosingIterator

from ..accounts.gate_check import GateCheck
from . import native
from .keeper import Keeper
from .questions import AUTH_REQUEST, FORWARD_AUTH

# A WSGI server may freeze or end a process between requests. So once the answer is out, the
# request's thread gives the record of its use this long to be written.
LINGER_SECONDS = 0.25


def beside(app: Flask) -> WSGIApplication:
    """Return a WSGI application that answers the gate's two routes, and passes on the rest."""
    keeper, pages = Keeper(app), cast(WSGIApplication, app.wsgi_app)
    check = GateCheck(keeper.engine, keeper.site, uses=keeper.uses)
    # `nidan serve` finds the ASGI form here, because one door may not import another.
    app.extensions["as_asgi"] = partial(native.as_asgi, app, keeper)

    def dispatch(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        if path not in (AUTH_REQUEST, FORWARD_AUTH):
            return pages(environ, start_response)
        forwarded, writer = path == FORWARD_AUTH, None
        try:
            address, question = keeper.question(environ, forwarded)
            [finding] = check.ask_all([question])
        except keeper.obstacles as obstacle:
            status, headers, body = keeper.refusal(environ, obstacle)
        else:
            status, headers, body = keeper.answer(environ, forwarded, address, finding)
            writer = keeper.leave_trace(address.host, finding)
        start_response(status, [*headers, ("Content-Length", str(len(body)))])
        sent = [] if environ["REQUEST_METHOD"] == "HEAD" else [body]
        return ClosingIterator(sent, partial(writer.join, LINGER_SECONDS)) if writer else sent

    return dispatch
