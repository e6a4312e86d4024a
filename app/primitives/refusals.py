"""Why a rule says no. Each door maps these types to its own answers, in one place."""

import math

from .i18n import N_, _, duration


class Refusal(Exception):
    """A message for the person, in their language, and the form field that it is about."""

    default_message = ""

    def __init__(self, message: str = "", *, field: str | None = None) -> None:
        self.message = message or _(self.default_message)
        self.field = field
        super().__init__(self.message)


class Invalid(Refusal):
    """The input cannot be used, or the action does not fit the state of things."""


class Forbidden(Refusal):
    default_message = N_("Your account is not allowed to do this.")


class PasskeyNeeded(Forbidden):
    default_message = N_("This needs a login with a passkey, or a token that one has made.")


class NotFound(Refusal):
    """What the action names does not exist."""


class WrongFactor(Refusal):
    """A password, a code or a key did not prove who this is."""

    def __init__(self, message: str = "", *, field: str | None = None, wait: int = 0) -> None:
        """`wait` is the seconds of the block that this failure starts."""
        super().__init__(message, field=field)
        self.retry_after = wait


class NotLoggedIn(Refusal):
    default_message = N_("Log in to continue.")


class SettingsLocked(Refusal):
    default_message = N_("Your settings are locked. Unlock them first.")


class LoginExpired(Refusal):
    default_message = N_("That login has expired. Enter your password again.")

    def __init__(self, destination: str = "") -> None:
        super().__init__()
        self.destination = destination


class AlreadyDone(Invalid):
    """What was asked for is in effect already, as after a double submit."""


class TryLater(Refusal):
    """Nothing was checked, and nothing was counted."""

    retry_after: int
    # Whether it is sure to have ended by then.
    has_countdown = True


class Blocked(TryLater):
    def __init__(self, seconds: float) -> None:
        self.retry_after = math.ceil(seconds)
        # For a page, which puts a countdown after it.
        self.reason, wait = _("Too many failed attempts."), duration(self.retry_after)
        super().__init__(_("Too many failed attempts. Try again in %(wait)s.", wait=wait))


class Busy(TryLater):
    default_message = N_("The server is busy. Try again in a moment.")
    retry_after = 2


class Fault(Exception):
    """The installation cannot run as it is. The message, for its operator, names the way out."""
