"""Setting up, changing and disabling two-step verification from the settings."""

from sqlalchemy import delete

from ..accounts import endings
from ..accounts.visits import Visit, acting, renew
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import _
from ..primitives.refusals import AlreadyDone
from ..store.database import db
from ..store.models import Passkey, Session, User, Way
from . import enforcement, recovery_key, setups
from .setups import Setup


def start(visit: Visit) -> Setup:
    """Return the set-up in progress, or start one. It stays the same until it is confirmed."""
    with acting(visit) as user:
        _refuse_if_enrolled(user)
        return setups.begin(visit.session)


def confirm(visit: Visit, code: str, setup_id: str | None = None) -> str:
    """Put the set-up into effect, and return the recovery key."""
    with acting(visit) as user:
        _refuse_if_enrolled(user)
        return _confirm(visit, code, setup_id)


def start_change(visit: Visit) -> Setup:
    """Start a change of app. The old app works until the new one is confirmed."""
    with acting(visit) as user:
        recovery_key.enrollment_of(user)
        return setups.begin(visit.session)


def confirm_change(visit: Visit, code: str, setup_id: str | None = None) -> None:
    """Put the new app into effect. The recovery key stays as it is."""
    with acting(visit) as user:
        recovery_key.enrollment_of(user)
        _confirm(visit, code, setup_id)


def disable(visit: Visit) -> None:
    with acting(visit) as user:
        recovery_key.enrollment_of(user)
        remove(user, keep=visit.session)
        announce(Event.DISABLED, visit.actor, user)


def remove(user: User, keep: Session | None = None) -> None:
    """Take away the app, the key and the passkeys, and end every session but `keep`."""
    user.enrollment = None
    db.session.execute(delete(Passkey).filter_by(user_id=user.id))
    endings.apply(endings.Change.UNENROLLED, user, keep)
    enforcement.count_as_told(user)
    if keep:
        keep.recovered = False
        keep.unsaved_key = keep.setup_secret = None


def _refuse_if_enrolled(user: User) -> None:
    if user.enrollment is not None:
        raise AlreadyDone(_("Two-step verification is already set up for this account."))


def _confirm(visit: Visit, code: str, setup_id: str | None) -> str:
    def rise() -> Session:
        if (risen := Way(session.way).after_setup()) != session.way:
            session.way, session.proved_at = risen, clock.now()
        session.recovered = False
        renew(visit, gate_too=True)
        return session

    session = visit.session
    return setups.confirm(session, code, visit.actor, rise, setup_id)[1]
