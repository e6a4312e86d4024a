"""The gate's work before and after its read of the database, the same under every server."""

import threading
from wsgiref.types import WSGIEnvironment

from flask import Flask
from sqlalchemy.exc import DBAPIError

from ..accounts import sessions
from ..accounts.apps import ONE_STEP_SHORT, Verdict
from ..accounts.gate_check import Finding, Found, Question
from ..accounts.gate_traces import Trace, mark
from ..accounts.gate_uses import Uses
from ..primitives import clock
from ..primitives.hosts import Address
from ..settings import Settings
from ..store.database import DATABASE_FAULTS, db
from ..store.models import AccessToken, Session
from . import answers, questions
from .answers import Answer
from .complaints import Complaints

# A session is led on from the login page: to the set-up, or to one more step.
_MENDED_AT_LOGIN = (Verdict.NOT_ENROLLED, *ONE_STEP_SHORT)


class Keeper:
    def __init__(self, app: Flask) -> None:
        self._app, self._complaints = app, Complaints()
        self._cookie: str = app.config["GATE_COOKIE_NAME"]
        self.site: Settings = app.extensions["settings"]
        self.uses = Uses(app.app_context, self._complaints.unrecorded)
        with app.app_context():
            self.engine = db.engine
        # The errors that `refusal` answers. Raw connections raise the driver's own class.
        self.obstacles: tuple[type[Exception], ...] = (
            *(questions.Unanswerable, TimeoutError, *DATABASE_FAULTS),
            *(DBAPIError, self.engine.dialect.loaded_dbapi.Error),
        )

    def question(self, environ: WSGIEnvironment, forwarded: bool) -> tuple[Address, Question]:
        address = questions.address_asked(environ, self.site, forwarded)
        token = questions.token_of(environ)
        secrets = [token] if token else questions.cookies_named(environ, self._cookie)
        preflight = questions.is_preflight(environ, forwarded)
        other = questions.other_host(environ, self.site, address) if forwarded else ""
        return address, Question(address.host, secrets, bool(token), address.rest, preflight, other)

    def refusal(self, environ: WSGIEnvironment, obstacle: Exception) -> Answer:
        """Keep the app shut when the question cannot be read, or the database cannot."""
        if isinstance(obstacle, questions.Unanswerable):
            self._complaints.refused(obstacle.reason)
            return answers.refusal(self._app, environ, 403, obstacle.reason)
        self._complaints.unreachable(obstacle)
        return answers.refusal(self._app, environ, 503, answers.UNAVAILABLE)

    def answer(
        self, environ: WSGIEnvironment, forwarded: bool, address: Address, finding: Finding
    ) -> Answer:
        verdict, found = finding
        if verdict is Verdict.ALLOWED:
            if questions.is_other_upgrade(environ):
                return self.refusal(environ, questions.Unanswerable(questions.OTHER_UPGRADE))
            return answers.admission(found)
        if verdict is Verdict.TWO_HOSTS:
            return self.refusal(environ, questions.Unanswerable(questions.TWO_HOSTS))
        token = questions.token_of(environ)
        if verdict is Verdict.NOT_LOGGED_IN or (verdict in _MENDED_AT_LOGIN and not token):
            redirect = forwarded and not token and questions.is_browser(environ)
            return answers.to_login(self.site, environ, address, redirect)
        reason = answers.REASONS[verdict]
        return answers.refusal(self._app, environ, 403, reason, address.host, found, address)

    def note_use(self, found: Found | None) -> threading.Thread | None:
        """Queue the use if the last record is old. Return the writer's thread if this began it."""
        if found and sessions.is_stale(found.last_seen_at or found.token_used_at, self.site):
            return self.uses.note(found.session_id, found.token_id)
        return None

    def leave_trace(self, host: str, finding: Finding) -> threading.Thread | None:
        """Queue the use, and the audit row of a first entry or a refusal. Return as `note_use`."""
        verdict, found = finding
        writer = self.note_use(found)
        if found is None or (verdict is Verdict.ALLOWED and mark(found.app_id) in found.entered):
            return writer
        if verdict in _MENDED_AT_LOGIN and found.session_id:
            return writer
        kind, row_id = (
            (Session, found.session_id) if found.session_id else (AccessToken, found.token_id)
        )
        trace = Trace(kind, row_id or 0, found.app_id, verdict, found.user_id, host, clock.now())
        return self.uses.trace(trace) or writer
