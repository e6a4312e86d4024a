"""Setting up, changing and disabling two-step verification from the settings."""

from functools import partial

from ..accounts import endings, passkey_standing
from ..accounts.visits import Visit, acting, note_step
from ..notices.audit import announce
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import N_, _
from ..primitives.refusals import AlreadyDone, Invalid
from ..store.models import Session, User, Way
from . import ceremonies, enforcement, recovery_key, setups
from .setups import Setup


class LastSecondStep(Invalid):
    default_message = N_(
        "That is your last second step, so removing it turns two-step verification off. To keep "
        "it on, add an app or another passkey first."
    )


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


def remove_app(visit: Visit) -> None:
    with acting(visit) as user:
        require_app_removable(user)
        own = recovery_key.enrollment_of(user)
        own.has_app, own.secret, own.app_connected_at = False, None, 0
        visit.session.setup_secret, visit.session.recovered = None, False
        endings.apply(endings.Change.APP_CONNECTED, user, visit.session)
        announce(Event.AUTHENTICATOR_REMOVED, visit.actor, user)


def require_app_removable(user: User) -> None:
    if not recovery_key.enrollment_of(user).has_app:
        raise AlreadyDone(_("This account has no authenticator app."))
    if ceremonies.obstacle() or not ceremonies.passkeys_of(user):
        raise LastSecondStep


def disable(visit: Visit) -> None:
    with acting(visit) as user:
        recovery_key.enrollment_of(user)
        remove(user, keep=visit.session)
        announce(Event.DISABLED, visit.actor, user)


def remove(user: User, keep: Session | None = None) -> None:
    """Take away the app, the key and the passkeys, and end every session but `keep`."""
    user.enrollment = None
    user.had_setup = True
    passkey_standing.remove(user)
    endings.apply(endings.Change.UNENROLLED, user, keep)
    enforcement.count_as_told(user)
    if keep:
        keep.recovered = False
        keep.unsaved_key = keep.setup_secret = None


def _refuse_if_enrolled(user: User) -> None:
    if user.enrollment is not None:
        raise AlreadyDone(_("Two-step verification is already set up for this account."))


def _confirm(visit: Visit, code: str, setup_id: str | None) -> str:
    risen = partial(rise, visit, Way.VOLUNTARY_SETUP, by_passkey=False)
    return setups.confirm(visit.session, code, visit.actor, risen, setup_id)[1]


def rise(visit: Visit, way: Way, *, by_passkey: bool) -> Session:
    """Count a set-up as the session's second step."""
    session = visit.session
    if Way(session.way).after_setup() != session.way:
        session.way, session.proved_at = way, clock.now()
    session.recovered = False
    note_step(visit, by_passkey=by_passkey)
    return session
