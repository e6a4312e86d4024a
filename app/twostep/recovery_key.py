"""The emergency recovery key: one for each user, good once."""

import hmac
import secrets

from sqlalchemy import update

from ..accounts import sessions
from ..accounts.visits import Visit, acting
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.database import db
from ..store.keyring import keyring
from ..store.models import Enrollment, Session, User

# No 0 O, 1 I L, 2 Z, 5 S, 8 B or U. 28 of these 24 characters make 128 bits.
ALPHABET = "ACDEFGHJKMNPQRTVWXY34679"
GROUPS = 7
GROUP_LENGTH = 4


def enrollment_of(user: User) -> Enrollment:
    if user.enrollment is None:
        raise Invalid(_("Two-step verification is not set up for this account."))
    return user.enrollment


def matches(enrollment: Enrollment, text: str) -> bool:
    return hmac.compare_digest(enrollment.recovery_key_hash or "", _digest(text))


def issue(user: User, session: Session) -> str:
    """Replace the user's key. This session alone can see the new one again, until it is saved."""
    key = "-".join(
        "".join(secrets.choice(ALPHABET) for _ in range(GROUP_LENGTH)) for _ in range(GROUPS)
    )
    enrollment = enrollment_of(user)
    enrollment.recovery_key_hash = _digest(key)
    enrollment.recovery_key_saved = False
    enrollment.recovery_key_issued_at = clock.now()
    db.session.execute(update(Session).filter_by(user_id=user.id).values(unsaved_key=None))
    session.unsaved_key = keyring().seal(Session.unsaved_key, user.id, key)
    sessions.forget_browsers(user)
    return key


def unsaved(session: Session) -> str | None:
    if session.unsaved_key is None:
        return None
    return keyring().unseal(Session.unsaved_key, session.user_id, session.unsaved_key)


def edition(user: User) -> str:
    """Names the current key on a form, and gives nothing of it away."""
    return keyring().derive("edition", enrollment_of(user).recovery_key_hash or "")[:16]


def confirm_saved(visit: Visit, shown: str = "") -> None:
    """`shown` is the edition that the page showed; a newer key has not been saved."""
    with acting(visit, needs_unlock=False) as user:
        if shown and shown != edition(user):
            raise Invalid(_("That recovery key has been replaced, and no longer works."))
        if visit.session.unsaved_key is None:
            return
        visit.session.unsaved_key = None
        enrollment_of(user).recovery_key_saved = True
        announce(Event.RECOVERY_KEY_SAVED, visit.actor, user)


def regenerate(visit: Visit, replacing: str = "") -> str:
    """Replace the user's recovery key and return the new one.

    If the edition `replacing` is gone already, this is a double click, and has no second effect.
    """
    with acting(visit) as user:
        if replacing and replacing != edition(user) and (key := unsaved(visit.session)):
            return key
        key = issue(user, visit.session)
        sessions.end_pending(user)
        announce(Event.RECOVERY_KEY_REPLACED, visit.actor, user)
    return key


def _digest(key: str) -> str:
    # Not keyed: recovery keys are the way back in when the home's keys are lost.
    return tokens.digest(typed.compact(key))
