"""Codes as in RFC 6238: SHA-1, 6 digits, steps of 30 seconds."""

import re
import warnings

import pyotp
from pyotp.exceptions import InsecureSecretWarning, OTPVerificationError

STEP_SECONDS = 30
TOLERATED_STEPS = 1  # RFC 6238, section 5.2
DRIFT_STEPS = 10

# Imported secrets may have only 80 bits. Their users should not have to scan again for that.
warnings.filterwarnings("ignore", category=InsecureSecretWarning)


def new_secret() -> str:
    """160 bits (RFC 4226, section 4) in Base32, which then needs no padding."""
    return pyotp.random_base32(32)


def is_code(text: str) -> bool:
    return re.fullmatch("[0-9]{6}", text) is not None


def matching_step(secret: str, code: str, at: float, window: int = TOLERATED_STEPS) -> int | None:
    """The step near `at` whose code this is."""
    try:
        return pyotp.TOTP(secret).verify_and_get_timecode(code, for_time=at, valid_window=window)
    except OTPVerificationError:
        return None


def drift_minutes(secret: str, code: str, at: float) -> int | None:
    """About how far off the device's clock is, if that explains a refused code."""
    step = matching_step(secret, code, at, DRIFT_STEPS)
    if step is None:
        return None
    steps_off = abs(step - int(at // STEP_SECONDS))
    return (steps_off * STEP_SECONDS + 30) // 60


def provisioning_uri(secret: str, account: str, issuer: str) -> str:
    # Apps split the label at its first colon, encoded or not.
    return pyotp.TOTP(secret).provisioning_uri(account, issuer_name=issuer.replace(":", ""))
