"""An authenticator app that is being set up, and is not yet in effect."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..accounts import endings, repeats
from ..notices.audit import Actor, announce
from ..notices.events import Event
from ..primitives import clock, totp
from ..primitives.i18n import _, ngettext
from ..primitives.refusals import AlreadyDone, Invalid, WrongFactor
from ..settings import settings
from ..store.keyring import keyring
from ..store.models import Enrollment, PendingLogin, Session, User
from . import factors, recovery_key

DOUBLE_SUBMIT_SECONDS = repeats.DOUBLE_SUBMIT_SECONDS
# Longer than an unlock, so that no one scans twice because installing an app took a while.
LASTS = clock.HOUR
FIRST_LASTS = clock.DAY

Holder = Session | PendingLogin


@dataclass(frozen=True)
class Setup:
    username: str
    secret: str = field(repr=False)

    @property
    def uri(self) -> str:
        return totp.provisioning_uri(self.secret, self.username, settings().site_name)

    @property
    def id(self) -> str:
        return keyring().derive("setup", self.secret)[:32]


def _lasts(holder: Holder) -> int:
    return LASTS if holder.user.enrollment else FIRST_LASTS


def of(holder: Holder) -> Setup | None:
    if holder.setup_secret is None or not clock.is_running(holder.setup_expires_at, _lasts(holder)):
        return None
    secret = keyring().unseal(type(holder).setup_secret, holder.user_id, holder.setup_secret)
    return Setup(holder.user.username, secret)


def begin(holder: Holder) -> Setup:
    """Return the set-up in progress, or start one. It stays the same until it is confirmed."""
    if setup := of(holder):
        return setup
    setup = Setup(holder.user.username, totp.new_secret())
    holder.setup_secret = keyring().seal(type(holder).setup_secret, holder.user_id, setup.secret)
    holder.setup_expires_at = clock.now() + _lasts(holder)
    return setup


def confirm(
    holder: Holder, code: str, by: Actor, admit: Callable[[], Session], setup_id: str | None = None
) -> tuple[Session, str]:
    """Put the set-up into effect. Return the session that `admit` gives, and a first app's key."""
    user, setup = holder.user, of(holder)
    if setup is None and was_just_changed(user):
        raise AlreadyDone(_("That authenticator app is already connected."))
    if setup is None or setup_id not in (None, setup.id):
        raise Invalid(_("That set-up is no longer in progress. Scan the new QR code."))
    event = Event.ENROLLED
    if user.enrollment:
        event = (
            Event.AUTHENTICATOR_CHANGED if user.enrollment.has_app else Event.AUTHENTICATOR_ADDED
        )
    connect(user, setup, code, by.address)
    return take_effect(holder, by, admit, event)


def take_effect(
    holder: Holder, by: Actor, admit: Callable[[], Session], event: Event
) -> tuple[Session, str]:
    """Conclude a set-up of either kind, or a change of app, as `confirm` does."""
    user, holder.setup_secret = holder.user, None
    endings.apply(
        endings.Change.APP_CONNECTED, user, holder if isinstance(holder, Session) else None
    )
    session = admit()
    announce(event, by, user)
    if event is not Event.ENROLLED:
        return session, ""
    session.vouched = session.vouched or not user.had_setup
    return session, recovery_key.issue(user, session, by.address)


def connect(user: User, setup: Setup, code: str, address: str = "") -> None:
    """Make this the user's one app, if the code is from it. The code is spent."""
    step = _confirmed_step(setup.secret, factors.clean_code(code), clock.arrival())
    put_app(user, setup.secret, totp.STANDARD, address, step)


def put_app(
    user: User, secret: str, parameters: totp.Parameters, address: str, step: int = 0
) -> None:
    now, sealed = clock.now(), keyring().seal(Enrollment.secret, user.id, secret)
    if user.enrollment is None:
        user.enrollment = Enrollment(enrolled_at=now, app_connected_at=now)
    user.enrollment.has_app, user.enrollment.secret = True, sealed
    # These change together: the steps of an imported token may be of another length.
    user.enrollment.algorithm, user.enrollment.period = parameters
    user.enrollment.last_step = step
    user.enrollment.app_connected_at, user.enrollment.app_connected_from = now, address


def was_just_changed(user: User) -> bool:
    """Say whether the app was changed seconds ago, as it is when a form is sent twice."""
    enrollment = user.enrollment
    if enrollment is None or enrollment.app_connected_at == enrollment.enrolled_at:
        return False
    return bool(clock.is_recent(enrollment.app_connected_at, DOUBLE_SUBMIT_SECONDS))


def _confirmed_step(secret: str, code: str, now: float) -> int:
    # No back-off here: whoever sees this page sees the secret, and has nothing to guess.
    step = totp.matching_step(secret, code, now)
    if step is not None:
        return step
    minutes = totp.drift_minutes(secret, code, now)
    if minutes is None:
        raise factors.wrong_code()
    message = ngettext(
        "Your device's clock is about %(num)d minute off. Correct it, then try again.",
        "Your device's clock is about %(num)d minutes off. Correct it, then try again.",
        minutes,
    )
    raise WrongFactor(message % {"num": minutes}, field="code")
