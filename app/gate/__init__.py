"""The check that a reverse proxy makes before each request to a guarded app.

It is a WSGI application of its own beside Flask, whose routing and contexts would cost more than
the check does.
"""

import logging
from collections.abc import Iterable
from typing import cast
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask
from sqlalchemy.exc import DBAPIError

from ..accounts import access_tokens, sessions
from ..accounts.apps import Verdict
from ..accounts.gate_check import Found, GateCheck
from ..primitives.hosts import Address
from ..settings import Settings
from ..store.database import DATABASE_FAULTS, db
from . import answers, questions
from .answers import Answer

AUTH_REQUEST = "/api/authz/auth-request"
FORWARD_AUTH = "/api/authz/forward-auth"

log = logging.getLogger("nidan")


def beside(app: Flask) -> WSGIApplication:
    gate, pages = _Gate(app), cast(WSGIApplication, app.wsgi_app)

    def dispatch(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ["PATH_INFO"]
        if path not in (AUTH_REQUEST, FORWARD_AUTH):
            return pages(environ, start_response)
        status, headers, body = gate.answer(environ, path == FORWARD_AUTH)
        start_response(status, headers)
        return [body]

    return dispatch


class _Gate:
    def __init__(self, app: Flask) -> None:
        self._app = app
        self._site: Settings = app.extensions["settings"]
        self._cookie: str = app.config["GATE_COOKIE_NAME"]
        with app.app_context():
            self._check = GateCheck(db.engine, self._site)
            # Connecting without SQLAlchemy's `Connection` raises the driver's own errors.
            self._faults = (*DATABASE_FAULTS, DBAPIError, db.engine.dialect.loaded_dbapi.Error)

    def answer(self, environ: WSGIEnvironment, forwarded: bool) -> Answer:
        try:
            address = questions.address_asked(environ, self._site, forwarded)
        except questions.Unanswerable as problem:
            log.warning("The gate refused a request: %s", problem.reason)
            return answers.refusal(self._app, environ, 403, problem.reason)
        token = questions.token_of(environ)
        try:
            verdict, found = self._verdict(environ, address, token)
        except self._faults as fault:
            log.error("The gate cannot reach the database: %s", getattr(fault, "orig", fault))
            return answers.refusal(self._app, environ, 503, answers.UNAVAILABLE)

        if found and verdict is Verdict.ALLOWED:
            return answers.admission(found)
        if verdict is Verdict.NOT_LOGGED_IN or (verdict is Verdict.NOT_ENROLLED and not token):
            redirect = forwarded and not token and questions.is_browser(environ)
            return answers.to_login(self._site, environ, address, redirect)
        return answers.refusal(
            self._app, environ, 403, answers.REASONS[verdict], address.host, found
        )

    def _verdict(
        self, environ: WSGIEnvironment, address: Address, token: str
    ) -> tuple[Verdict, Found | None]:
        for secret in [token] if token else questions.cookies_named(environ, self._cookie):
            verdict, found = self._check.ask(address.host, secret, is_token=bool(token))
            if verdict is not Verdict.NOT_LOGGED_IN:
                break
        if found and found.token_id and sessions.is_stale(found.token_used_at):
            with self._app.app_context():
                access_tokens.note_use(found.token_id)
        return verdict, found
