"""Six-digit codes as in RFC 6238."""

import hashlib
import re
import warnings
from typing import NamedTuple

import pyotp
from pyotp.exceptions import InsecureSecretWarning, OTPVerificationError

STEP_SECONDS = 30
TOLERATED_STEPS = 1  # RFC 6238, section 5.2
DRIFT_STEPS = 10
ALGORITHMS = {"sha1": hashlib.sha1, "sha256": hashlib.sha256, "sha512": hashlib.sha512}
PERIODS = (STEP_SECONDS, 60)

# Imported secrets may have only 80 bits. Their users should not have to scan again for that.
warnings.filterwarnings("ignore", category=InsecureSecretWarning)


class Parameters(NamedTuple):
    algorithm: str = "sha1"
    period: int = STEP_SECONDS


# What every new set-up gets, because many apps ignore other values.
STANDARD = Parameters()


def new_secret() -> str:
    """Return 160 bits (RFC 4226, section 4) in Base32, which then needs no padding."""
    return pyotp.random_base32(32)


def is_code(text: str) -> bool:
    return re.fullmatch("[0-9]{6}", text) is not None


def matching_step(
    secret: str,
    code: str,
    at: float,
    window: int = TOLERATED_STEPS,
    parameters: Parameters = STANDARD,
) -> int | None:
    """Return the step near `at` that has this code, counted in the token's own period."""
    token = pyotp.TOTP(secret, digest=ALGORITHMS[parameters.algorithm], interval=parameters.period)
    try:
        return token.verify_and_get_timecode(code, for_time=at, valid_window=window)
    except OTPVerificationError:
        return None


def drift_minutes(
    secret: str, code: str, at: float, parameters: Parameters = STANDARD
) -> int | None:
    """Return about how far off the device's clock is, if that explains a refused code."""
    step = matching_step(secret, code, at, DRIFT_STEPS, parameters)
    if step is None:
        return None
    steps_off = abs(step - int(at // parameters.period))
    return (steps_off * parameters.period + 30) // 60


def provisioning_uri(secret: str, account: str, issuer: str) -> str:
    # Neither part of the label may hold a colon, encoded or not.
    return pyotp.TOTP(secret).provisioning_uri(
        account.replace(":", "_"), issuer_name=issuer.replace(":", "")
    )
