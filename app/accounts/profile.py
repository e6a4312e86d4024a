"""What users do with their own account."""

from sqlalchemy import delete

from ..notices.audit import announce
from ..notices.events import Event
from ..primitives.i18n import LANGUAGES, _
from ..primitives.refusals import Invalid
from ..store.database import db
from ..store.models import Session
from . import fields, passwords, sessions, users
from .visits import Visit, acting, require_unlocked


def update(visit: Visit, name: str, language: str) -> None:
    """An empty language means the browser's."""
    name = fields.display_name(name)
    if language:
        require_language(language)
    with acting(visit, needs_unlock=False) as user:
        if (name, language or None) != (user.name, user.language):
            users.set_name(user, name)
            user.language = language or None
            announce(Event.PROFILE_CHANGED, visit.actor, user)


def require_language(language: str) -> None:
    if language not in LANGUAGES:
        raise Invalid(_("Choose one of the listed languages."), field="language")


def change_email(visit: Visit, email: str) -> None:
    with acting(visit) as user:
        users.set_email(user, fields.email(email), visit.actor)


def change_password(visit: Visit, password: str) -> None:
    require_unlocked(visit)
    password_hash = passwords.hash_new(password, visit.user.username)
    with acting(visit) as user:
        users.set_password(user, password_hash, visit.actor, keep=visit.session)


def log_out(visit: Visit) -> None:
    with acting(visit, needs_unlock=False) as user:
        db.session.delete(visit.session)
        announce(Event.LOGOUT, visit.actor, user)


def revoke_session(visit: Visit, session_id: int) -> None:
    """Needs no unlock: shutting someone out must never be harder than it was for them to get in."""
    with acting(visit, needs_unlock=False) as user:
        own = delete(Session).filter_by(id=session_id, user_id=user.id).returning(Session.address)
        if (address := db.session.scalar(own)) is not None:
            announce(Event.SESSIONS_ENDED, visit.actor, user, address)


def revoke_other_sessions(visit: Visit) -> None:
    with acting(visit, needs_unlock=False) as user:
        sessions.end_all(user, keep=visit.session)
        announce(Event.SESSIONS_ENDED, visit.actor, user)
