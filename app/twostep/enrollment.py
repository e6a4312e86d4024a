"""Setting up, changing and disabling two-step verification from the settings."""

from sqlalchemy import delete

from ..accounts import endings, renewal
from ..accounts.visits import Visit, acting
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock, totp
from ..primitives.i18n import _
from ..primitives.refusals import AlreadyDone, Invalid
from ..store.database import db
from ..store.keyring import keyring
from ..store.models import Passkey, Session, User, Way
from . import enforcement, recovery_key, setups
from .setups import Setup

# Longer than an unlock, so that no one scans twice because installing an app took a while.
SETUP_LASTS = clock.HOUR


def start(visit: Visit) -> Setup:
    """Return the set-up in progress, or start one. It stays the same until it is confirmed."""
    with acting(visit) as user:
        _refuse_if_enrolled(user)
        return _current_or_new(visit.session)


def confirm(visit: Visit, code: str, setup_id: str | None = None) -> str:
    """Put the set-up into effect, and return the recovery key."""
    with acting(visit) as user:
        _refuse_if_enrolled(user)
        _connect(visit, code, setup_id)
        announce(Event.ENROLLED, visit.actor, user)
        return recovery_key.issue(user, visit.session, visit.client.address)


def start_change(visit: Visit) -> Setup:
    """Start a change of app. The old app works until the new one is confirmed."""
    with acting(visit) as user:
        recovery_key.enrollment_of(user)
        return _current_or_new(visit.session)


def confirm_change(visit: Visit, code: str, setup_id: str | None = None) -> None:
    """Put the new app into effect. The recovery key stays as it is."""
    with acting(visit) as user:
        recovery_key.enrollment_of(user)
        _connect(visit, code, setup_id)
        announce(Event.AUTHENTICATOR_CHANGED, visit.actor, user)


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


def _current(session: Session) -> Setup | None:
    if session.setup_secret is None or not clock.is_running(session.setup_expires_at, SETUP_LASTS):
        return None
    secret = keyring().unseal(Session.setup_secret, session.user_id, session.setup_secret)
    return Setup(session.user.username, secret)


def _current_or_new(session: Session) -> Setup:
    if setup := _current(session):
        return setup
    setup = Setup(session.user.username, totp.new_secret())
    session.setup_secret = keyring().seal(Session.setup_secret, session.user_id, setup.secret)
    session.setup_expires_at = clock.now() + SETUP_LASTS
    return setup


def _connect(visit: Visit, code: str, setup_id: str | None) -> None:
    session = visit.session
    setup = _current(session)
    if setup is None and setups.was_just_changed(session.user):
        raise AlreadyDone(_("That authenticator app is already connected."))
    if setup is None or setup_id not in (None, setup.id):
        raise Invalid(_("That set-up is no longer in progress. Scan the new QR code."))
    setups.connect(session.user, setup, code, visit.client.address)
    session.setup_secret = None
    if (risen := Way(session.way).after_setup()) != session.way:
        session.way, session.proved_at = risen, clock.now()
    session.recovered = False
    endings.apply(endings.Change.APP_CONNECTED, session.user, keep=session)
    renewal.renew(visit, gate_too=True)
