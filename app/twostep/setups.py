"""An authenticator app that is being set up, and is not yet in effect."""

from dataclasses import dataclass, field

from ..accounts import renewal
from ..primitives import clock, totp
from ..primitives.i18n import ngettext
from ..primitives.refusals import WrongFactor
from ..settings import settings
from ..store.keyring import keyring
from ..store.models import Enrollment, User
from . import factors

DOUBLE_SUBMIT_SECONDS = renewal.DOUBLE_SUBMIT_SECONDS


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


def connect(user: User, setup: Setup, code: str, address: str = "") -> None:
    """Make this the user's one app, if the code is from it. The code is spent."""
    now = clock.now()
    step = _confirmed_step(setup.secret, factors.clean_code(code), clock.arrival())
    secret = keyring().seal(Enrollment.secret, user.id, setup.secret)
    if user.enrollment is None:
        user.enrollment = Enrollment(enrolled_at=now, app_connected_at=now)
    user.enrollment.secret = secret
    # These change together: the steps of an imported token may be of another length.
    user.enrollment.algorithm, user.enrollment.period = totp.STANDARD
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
