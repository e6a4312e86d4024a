"""The ways in, and what each is worth."""

from enum import StrEnum
from typing import Self


class Way(StrEnum):
    """How a session was opened. The values are stored, so they stay."""

    two_step: bool

    def __new__(cls, value: str, *worth: bool) -> Self:
        way = str.__new__(cls, value)
        way._value_ = value
        [way.two_step] = worth  # A member that does not say fails at import.
        return way

    CODE = "code", True
    RECOVERY_KEY = "recovery_key", True
    PASS = "pass", True
    PASSKEY = "passkey", True
    PASSKEY_ALONE = "passkey_alone", True
    TRUSTED_BROWSER = "trusted_browser", True
    VOLUNTARY_SETUP = "voluntary_setup", True
    ENFORCED_SETUP = "enforced_setup", True
    SKIPPED_SETUP = "skipped_setup", False
    PASSWORD = "password", False
    LEGACY = "legacy", False

    def after_setup(self) -> "Way":
        """Return what the session becomes once it has connected an app. Legacy never rises."""
        return self if self.two_step or self is Way.LEGACY else Way.VOLUNTARY_SETUP

    def without_second_step(self) -> "Way":
        """Return what the session becomes once its user is no longer enrolled."""
        return Way.PASSWORD if self.two_step else self
