"""Answers an app's request to log a user in: with a code, an error, or a step to take first."""

from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import update

from ..accounts import apps, destinations, gate_traces
from ..accounts.apps import Verdict
from ..accounts.visits import Visit
from ..primitives import clock
from ..primitives.refusals import NotLoggedIn
from ..settings import settings
from ..store.database import DATABASE_FAULTS, db, transaction
from ..store.models import Session, Way
from . import grants, login_requests, presets, signing
from .login_requests import LoginRequest, ReturnAddress
from .protocol import Pairs, ProtocolError

# How long a login that was asked for anew counts as new: time to save a recovery key or enroll.
NEW_FOR = 15 * clock.MINUTE
_NEW_LOGIN_PROMPTS = {"login", "select_account"}


@dataclass(frozen=True)
class BackToApp:
    url: str
    # What to post there, if the app asked for a form.
    form: dict[str, str] | None = None

    @classmethod
    def at(cls, back: ReturnAddress, **fields: str) -> "BackToApp":
        return (
            cls(back.uri, back.answer(**fields))
            if back.by_form
            else cls(back.with_answer(**fields))
        )


@dataclass(frozen=True)
class Refused:
    """For an app that cannot show `access_denied` to its user."""

    app_name: str
    verdict: Verdict


@dataclass(frozen=True)
class LoginFirst:
    destination: str


@dataclass(frozen=True)
class SetupFirst:
    destination: str
    app_name: str


@dataclass(frozen=True)
class StepFirst:
    destination: str


Outcome = BackToApp | LoginFirst | SetupFirst | StepFirst | Refused


def authorize(pairs: Pairs, visit: Visit | None) -> Outcome:
    pairs = signing.with_short_hint(pairs)
    back = login_requests.return_address(pairs)
    try:
        request = login_requests.read(back, pairs)
        if visit is None:
            return _ask_for_login(request, None)
        try:
            return _answer(request, visit)
        except NotLoggedIn:
            return _ask_for_login(request, None)
    except ProtocolError as error:
        return BackToApp.at(back, **error.fields)


def note_login(session: Session, destination: str) -> None:
    """Note on a session that has just been opened which request, if any, it was opened for."""
    if given := destinations.client_request(destination):
        _mark(session, None, login_requests.digest_of(given))


def _mark(session: Session, old: str | None, new: str) -> None:
    with transaction():
        db.session.execute(
            update(Session).filter_by(id=session.id, made_for=old).values(made_for=new)
        )


def _answer(request: LoginRequest, visit: Visit) -> Outcome:
    session, client = visit.session, request.back.client
    is_new = _is_new(request, session)
    if request.subject not in (None, session.user.public_id):
        if is_new:
            _mark(session, session.made_for, "")  # That is its answer. A retry asks again.
            raise ProtocolError("login_required", "Another user than the expected one logged in.")
        return _ask_for_login(request, session)
    if not is_new and _wants_new_login(request, session):
        return _ask_for_login(request, session)
    match verdict := apps.verdict_on(client, session):
        case Verdict.ALLOWED:
            return BackToApp.at(request.back, code=grants.issue_code(request, visit))
        case Verdict.NOT_ENROLLED if "none" in request.prompts:
            raise ProtocolError("interaction_required", "Two-step verification must be set up.")
        case Verdict.NOT_ENROLLED:
            return SetupFirst(request.as_destination(None), client.name)
        case Verdict.NO_PASSKEY | Verdict.NOT_FRESH if "none" in request.prompts:
            raise ProtocolError("interaction_required", "The user must prove a second step.")
        case Verdict.NO_PASSKEY | Verdict.NOT_FRESH:
            return StepFirst(request.as_destination(None))
        case Verdict.NO_SECOND_STEP if not session.legacy and not is_new:
            return _ask_for_login(request, session)
    with suppress(*DATABASE_FAULTS):
        gate_traces.note_refusal(session.user, client.name, verdict, visit.actor)
    if not presets.shows_refusals(request.back.uri) and "none" not in request.prompts:
        return Refused(client.name, verdict)
    if verdict is Verdict.WRONG_GROUP:
        raise ProtocolError("access_denied", "Your account is in no group that may enter.")
    raise ProtocolError("access_denied", "This app needs a login with two-step verification.")


def _wants_new_login(request: LoginRequest, session: Session) -> bool:
    max_age = request.max_age
    age = clock.now() - session.proved_at
    too_old = max_age is not None and not (max_age and -clock.SKEW <= age <= max_age)
    return too_old or bool(request.prompts & _NEW_LOGIN_PROMPTS)


def _is_new(request: LoginRequest, session: Session) -> bool:
    """Say whether this session is from a full new login that was made for this very request."""
    return (
        session.made_for == login_requests.digest_of(request.given)
        and session.way != Way.TRUSTED_BROWSER
        and clock.is_recent(session.proved_at, NEW_FOR)
        and not grants.was_answered(session)
    )


def _ask_for_login(request: LoginRequest, session: Session | None) -> LoginFirst:
    if "none" in request.prompts:
        raise ProtocolError("login_required", "The user must log in.")
    if session is not None and session.two_step and settings().legacy_login:
        raise ProtocolError("login_required", "A new two-step login is not possible just now.")
    if session is not None:
        return LoginFirst(request.as_destination(session.id))
    demanding = request.prompts & _NEW_LOGIN_PROMPTS or request.max_age is not None
    return LoginFirst(request.as_destination(0 if demanding else None))
