"""The emergency recovery key: one for each user, good once."""

import hmac
import math
import secrets

from sqlalchemy import update

from ..accounts import endings, sessions, users
from ..accounts.visits import Visit, acting
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import Enrollment, Session, User

# No 0 O, 1 I L, 2 Z, 5 S, 8 B or U. 28 of these 24 characters make 128 bits.
ALPHABET = "ACDEFGHJKMNPQRTVWXY34679"
GROUPS = 7
GROUP_LENGTH = 4
# How long a session that is locked may still show a new key.
SHOWN_LOCKED_FOR = 10 * clock.MINUTE


def enrollment_of(user: User) -> Enrollment:
    """Return the user's enrollment, or refuse a user who has none."""
    if user.enrollment is None:
        raise Invalid(_("Two-step verification is not set up for this account."))
    return user.enrollment


def matches(enrollment: Enrollment, text: str) -> bool:
    return hmac.compare_digest(enrollment.recovery_key_hash or "", _digest(text))


def random_code(groups: int) -> str:
    return "-".join(
        "".join(secrets.choice(ALPHABET) for _ in range(GROUP_LENGTH)) for _ in range(groups)
    )


def issue(user: User, session: Session, address: str = "") -> str:
    """Replace the user's key. This session alone can see the new one again, until it is saved."""
    key = random_code(GROUPS)
    enrollment = enrollment_of(user)
    enrollment.recovery_key_hash = _digest(key)
    enrollment.recovery_key_saved = False
    enrollment.recovery_key_issued_at = clock.now()
    enrollment.recovery_key_issued_from = address or session.address
    db.session.execute(update(Session).filter_by(user_id=user.id).values(unsaved_key=None))
    session.unsaved_key = keyring().seal(Session.unsaved_key, user.id, key)
    session.spent_key_hash = None
    return key


def seconds_shown(session: Session) -> int:
    """Return for how much longer the session may show an unsaved key. 0 if it has none.

    A key unlocks the settings, so a locked session shows it only briefly after it was issued.
    """
    if session.unsaved_key is None or session.user.enrollment is None:
        return 0
    end = (session.user.enrollment.recovery_key_issued_at or 0) + SHOWN_LOCKED_FOR
    locked = math.ceil(end - clock.now()) if clock.is_running(end, SHOWN_LOCKED_FOR) else 0
    return max(locked, sessions.seconds_unlocked(session))


def may_show(session: Session) -> bool:
    return seconds_shown(session) > 0


def is_owed(session: Session) -> bool:
    """Say whether the session has spent a key, and its successor is not saved yet."""
    return bool(session.unsaved_key and (session.spent_key_hash or session.recovered))


def has_page(session: Session) -> bool:
    return may_show(session) or is_owed(session)


def was_spent_by(session: Session, text: str) -> bool:
    spent = session.unsaved_key and session.spent_key_hash
    return hmac.compare_digest(spent or "", _digest(text[: typed.LONGEST_CODE]))


def unsaved(session: Session) -> str | None:
    if session.unsaved_key is None or not may_show(session):
        return None
    return keyring().unseal(Session.unsaved_key, session.user_id, session.unsaved_key)


def hand_over(session: Session) -> str | None:
    """Return the new key to a script, and keep no copy that its cookie could read."""
    key = unsaved(session)
    with transaction(users.lock_of(session.user_id)):
        session.unsaved_key = None
    return key


def edition(user: User) -> str:
    """Return a name for the current key that a form can carry. It gives nothing of the key away."""
    return keyring().derive("edition", enrollment_of(user).recovery_key_hash or "")[:16]


def confirm_saved(visit: Visit, shown: str = "") -> None:
    """Note that the user has saved the key of the edition `shown`, if that is still the key."""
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
        key = issue(user, visit.session, visit.client.address)
        endings.apply(endings.Change.KEY_REPLACED, user)
        announce(Event.RECOVERY_KEY_REPLACED, visit.actor, user)
    return key


def _digest(key: str) -> str:
    # Not keyed: recovery keys are the way back in when the home's keys are lost.
    return tokens.digest(typed.compact(key))
