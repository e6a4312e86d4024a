"""The step-up that every change of settings needs. An unlock belongs to one session."""

from ..accounts import endings, passwords
from ..accounts.clients import Client
from ..accounts.ldap import password as directory
from ..accounts.password_check import proven_user
from ..accounts.sessions import open_settings
from ..accounts.visits import Visit, acting, renew
from ..notices.audit import Actor, announce
from ..notices.events import Event
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, WrongFactor
from ..store.models import Session, User, Way
from . import backoff, ceremonies, factors, recovery_key


def unlock(visit: Visit, proof: factors.Proof, *, skip_if_unlocked: bool = False) -> str | None:
    """Unlock the session's settings. Return the new recovery key, if the old one was the proof."""
    session = visit.session
    with acting(visit, needs_unlock=False) as user:
        if skip_if_unlocked and visit.seconds_unlocked:
            return None
        factors.prove(user, proof, visit.actor)
        announce(Event.UNLOCKED, visit.actor, user, factors.method_of(proof))
        renew(visit, gate_too=False)
        if isinstance(proof, factors.RecoveryKey):
            return recover(user, session, visit.actor)
        open_settings(session, by_passkey=ceremonies.is_by_one_that_counts(proof))
    return None


def for_setup(session: Session, client: Client) -> None:
    """Count the password of a login as its unlock, where an app leads it on to the set-up."""
    with acting(visit := Visit(session.user, client, session), needs_unlock=False) as user:
        if session.way == Way.PASSWORD and not (user.enrollment or user.is_blocked):
            announce(Event.UNLOCKED, visit.actor, user, "password")
            open_settings(session)


def password_proof(visit: Visit, password: str) -> factors.Proof:
    """Check the password, unless the attempt would be refused whatever it is."""
    user = visit.session.user
    backoff.refuse_while_blocked(user)
    factors.refuse_password_if_enrolled(user)
    if not password or len(password) > passwords.LONGEST:
        raise WrongFactor(_("Enter your password."), field="password")
    if user.directory_id:
        return passwords.Verdict(directory.check_own(user, password, visit.client.address))
    return passwords.check(password, user.password_hash)


def recover(user: User, session: Session, by: Actor) -> str:
    """Unlock the settings after a proven recovery key, and return the next key."""
    endings.apply(endings.Change.KEY_USED, user)
    open_settings(session)
    session.recovered = True
    announce(Event.RECOVERY_KEY_USED, by, user)
    spent = recovery_key.enrollment_of(user).recovery_key_hash
    key = recovery_key.issue(user, session, by.address)
    session.spent_key_hash = spent
    return key


def with_spent_key(visit: Visit, password: str, key: str) -> None:
    """Unlock a session whose new recovery key is hidden and unsaved, to show that again."""
    with proven_user(
        visit.user.username, password, visit.client, admit_recovery_admin=True
    ) as user:
        if not after_password(visit, user.id, key):
            raise Invalid(_("That is not the key that you used last."), field="recovery_key")


def after_password(visit: Visit, proven_id: int, key: str) -> bool:
    """Do as `with_spent_key` once this user's password is proven, and say whether the key fits."""
    with acting(visit, needs_unlock=False) as user:
        if user.id != proven_id or not recovery_key.was_spent_by(visit.session, key):
            return False
        announce(Event.UNLOCKED, visit.actor, user, "recovery_key")
        renew(visit, gate_too=False)
        open_settings(visit.session)
        return True


def lock(visit: Visit) -> None:
    with acting(visit, needs_unlock=False) as user:
        if visit.seconds_unlocked:
            announce(Event.LOCKED, visit.actor, user)
        visit.session.unlocked_until = 0
        visit.session.setup_secret = None
