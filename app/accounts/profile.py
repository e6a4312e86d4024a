"""What users do with their own account."""

from sqlalchemy import delete, select

from ..notices.audit import announce
from ..notices.events import Event
from ..primitives.i18n import LANGUAGES, _
from ..primitives.refusals import Invalid
from ..store.database import db
from ..store.models import Grant, Session, TrustedBrowser
from . import email_changes, endings, fields, passwords, users
from .ldap import changing
from .visits import Visit, acting, renew, require_unlocked


def update(
    visit: Visit, name: str, language: str, given: str | None = None, family: str | None = None
) -> None:
    """Save the display name and the language. An empty language means the browser's."""
    name, parts = fields.display_name(name), fields.name_parts(given, family)
    if language:
        require_language(language)
    with acting(visit, needs_unlock=False) as user:
        if name != user.name:
            users.refuse_directory(user)
        if users.set_name_parts(user, parts) or (name, language or None) != (
            user.name,
            user.language,
        ):
            users.set_name(user, name)
            user.language = language or None
            announce(Event.PROFILE_CHANGED, visit.actor, user)


def require_language(language: str) -> None:
    if language not in LANGUAGES:
        raise Invalid(_("Choose one of the listed languages."), field="language")


def change_email(visit: Visit, email: str) -> bool:
    """Remove the user's address, or mail a link to a new one. Say whether a link was mailed."""
    with acting(visit) as user:
        users.refuse_temporary(user)
        users.refuse_directory(user)
        address = fields.email(email)
        if not address or (address == user.email and user.email_verified):
            email_changes.withdraw(user)
            users.set_email(user, address, visit.actor)
            return False
        email_changes.ask(user, address, visit.actor)
        return True


def cancel_email_change(visit: Visit) -> None:
    """Cancel the confirmation link, with no unlock: it may have gone to a stranger."""
    with acting(visit, needs_unlock=False) as user:
        email_changes.withdraw(user)


def change_password(visit: Visit, password: str) -> None:
    require_unlocked(visit)
    users.refuse_directory(visit.user)
    password_hash = passwords.hash_next(password, visit.user)
    if passwords.check(password.strip(), visit.user.password_hash).right:
        raise Invalid(_("That is your current password. Choose another."), field="password")
    with acting(visit) as user:
        users.set_password(user, password_hash, visit.actor, keep=visit.session)
        renew(visit, gate_too=True)


def change_directory_password(visit: Visit, old: str, new: str) -> None:
    with acting(visit, needs_unlock=False):
        require_ready_for_password(visit)
    with changing.changed(visit.user, old, new, visit.client) as user:
        changing.conclude(user, visit.client, keep=visit.session)
        renew(visit, gate_too=True)


def require_ready_for_password(visit: Visit) -> None:
    """Require an unlock, unless that would only ask for the password that the form asks for.

    Each bind with an expired password uses up one of the few that the directory still allows.
    """
    if visit.user.enrollment or not changing.is_offered(visit.user):
        require_unlocked(visit)


def log_out(visit: Visit) -> None:
    with acting(visit, needs_unlock=False) as user:
        db.session.delete(visit.session)
        announce(Event.LOGOUT, visit.actor, user)


def revoke_session(visit: Visit, session_id: int) -> None:
    """End a session and the trust in its browser. Shutting out needs no unlock."""
    with acting(visit, needs_unlock=False) as user:
        if row := db.session.scalar(select(Session).filter_by(id=session_id, user_id=user.id)):
            announce(Event.SESSIONS_ENDED, visit.actor, user, row.address)
            db.session.execute(delete(TrustedBrowser).filter_by(id=row.browser_id))
            # Unlike a logout, also revoke its apps' refresh tokens: the device may be lost.
            db.session.execute(delete(Grant).filter_by(session_id=session_id))
            db.session.execute(delete(Session).filter_by(id=session_id))


def revoke_other_sessions(visit: Visit) -> None:
    with acting(visit, needs_unlock=False) as user:
        endings.apply(endings.Change.SESSIONS_ENDED, user, keep=visit.session)
        announce(Event.SESSIONS_ENDED, visit.actor, user)
