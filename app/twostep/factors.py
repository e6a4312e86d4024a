"""Proves a factor. Login, unlock and an admin's unenroll all come through `prove`."""

import logging
from dataclasses import dataclass, field, replace

from ..accounts import throttle
from ..accounts.passwords import Verdict
from ..notices.audit import Actor, announce
from ..notices.events import Event
from ..primitives import clock, totp, typed
from ..primitives.i18n import N_, _
from ..primitives.refusals import Invalid, WrongFactor
from ..store.database import transaction
from ..store.keyring import Unreadable, keyring
from ..store.models import Enrollment, User
from . import backoff, ceremonies, passes, recovery_key
from .ceremonies import Assertion

LONGEST_TYPED = typed.LONGEST_CODE
NO_APP = N_(
    "This account has no authenticator app, and so no codes. Use a passkey in a browser, or the "
    "recovery key."
)

log = logging.getLogger("nidan")


@dataclass(frozen=True)
class Code:
    text: str = field(repr=False)


@dataclass(frozen=True)
class RecoveryKey:
    text: str = field(repr=False)


@dataclass(frozen=True)
class Pass:
    text: str = field(repr=False)


# A password comes as its verdict, because it is hashed before the transaction begins.
Proof = Code | RecoveryKey | Pass | Assertion | Verdict


class UnknownPasskey(WrongFactor):
    def __init__(self, credential_id: str) -> None:
        super().__init__(
            _("That passkey was not accepted: it is no longer registered here. Use another way in.")
        )
        self.credential_id = credential_id


def method_of(proof: Proof) -> str:
    """Return the proof's name in the audit log."""
    names = {Code: "code", RecoveryKey: "recovery_key", Assertion: "passkey", Verdict: "password"}
    return names[type(proof)]


def prove(user: User, proof: Proof, by: Actor) -> None:
    """Check the proof under back-off, and spend it. Runs under the user's lock.

    A recovery key is spent when the caller issues the next one, in the same transaction.
    """
    if isinstance(proof, Assertion):
        # It cannot be guessed, so a block does not stop it. Nor does it reset the count, which
        # would hand whoever is guessing codes a fresh start.
        if cause := ceremonies.refusal_of(user, proof):
            raise wrong_passkey(user, proof, by, cause)
        return
    backoff.refuse_while_blocked(user)
    match proof:
        case Code():
            _prove_code(user, clean_code(proof.text), by)
        case RecoveryKey():
            _prove_recovery_key(user, proof.text, by)
        case Pass():
            _prove_pass(user, proof.text, by)
        case Verdict():
            _prove_password(user, proof, by)
    backoff.reset(user)


def clean_code(text: str) -> str:
    """Return the six digits. Anything else is refused as no guess, and counts as no failure."""
    code = typed.compact(text) if len(text) <= LONGEST_TYPED else ""
    if not totp.is_code(code):
        raise WrongFactor(_("Enter the 6-digit code from your authenticator app."), field="code")
    return code


def wrong_code(wait: int = 0) -> WrongFactor:
    if wait:
        return WrongFactor(_("That code is incorrect."), field="code", wait=wait)
    return WrongFactor(_("That code is incorrect. Check your app and try again."), field="code")


def wrong_passkey(
    user: User | None, proof: Assertion, by: Actor, cause: str = "unknown"
) -> WrongFactor:
    """Record a refused passkey, and return the refusal. A throttle keeps these few in the log."""
    if proof.text:  # The page sends none when it could not get a challenge.
        attempt = throttle.Attempt.of(user.username if user else "", by.address, form="passkey")
        with transaction(*attempt.locks):
            throttle.Counts(attempt, 0).add_failure()
            announce(Event.WRONG_PASSKEY, by, user, cause)
        log.warning("A passkey was refused: %s", cause)
    if cause == "unknown" and (named := ceremonies.id_named_in(proof)):
        return UnknownPasskey(named)
    return WrongFactor(_("That passkey was not accepted. Try again, or use another way in."))


def _prove_code(user: User, code: str, by: Actor) -> None:
    enrollment = recovery_key.enrollment_of(user)
    secret, now = _secret_of(enrollment), clock.arrival()
    step = totp.matching_step(secret, code, now, parameters=enrollment.parameters)
    if step is None:
        # The hint would tell a guesser that they came close, so only the audit log has it.
        drift = totp.drift_minutes(secret, code, now, enrollment.parameters)
        detail = f"clock off by {drift} min" if drift else ""
        raise wrong_code(backoff.count_failure(user, Event.WRONG_CODE, by, detail))
    # A step that was spent by a clock that ran ahead would refuse every code until then.
    if step <= enrollment.last_step <= (now + clock.SKEW) // enrollment.period + 1:
        announce(Event.CODE_REPEATED, by, user)
        message = _("That code has already been used. Wait for the next code, then enter it.")
        raise WrongFactor(message, field="code")
    enrollment.last_step = step


def _secret_of(enrollment: Enrollment) -> str:
    if not enrollment.has_app:
        raise WrongFactor(_(NO_APP))
    try:
        if enrollment.secret is not None:
            return keyring().unseal(Enrollment.secret, enrollment.user_id, enrollment.secret)
    except Unreadable as fault:
        log.error("%s", fault)
    raise WrongFactor(
        _("Codes from your app cannot be checked. Use your recovery key, then set it up again."),
        field="code",
    )


def _prove_recovery_key(user: User, text: str, by: Actor) -> None:
    enrollment = recovery_key.enrollment_of(user)
    if len(text) > LONGEST_TYPED or not typed.compact(text):
        raise WrongFactor(_("Enter your recovery key."), field="recovery_key")
    if passes.is_one(text):
        message = _("A pass works only at a login. Log out, and log in with it.")
        raise WrongFactor(message, field="recovery_key")
    if not recovery_key.matches(enrollment, text):
        raise wrong_recovery_key(backoff.count_failure(user, Event.WRONG_RECOVERY_KEY, by))


def wrong_recovery_key(wait: int = 0) -> WrongFactor:
    message = _("That recovery key is incorrect. Each key works once, so use your newest one.")
    return WrongFactor(message, field="recovery_key", wait=wait)


def _prove_pass(user: User, text: str, by: Actor) -> None:
    if not passes.spend(user, text):
        wait = backoff.count_failure(user, Event.WRONG_PASS, by)
        message = _("That pass is incorrect, has been used or has ended. Ask for a new one.")
        raise WrongFactor(message, field="recovery_key", wait=wait)
    announce(Event.PASS_USED, replace(by, name=user.username), user)


def refuse_password_if_enrolled(user: User) -> None:
    if user.enrollment is not None:
        by_code = _("Unlock with a code from your authenticator app, or your recovery key.")
        raise Invalid(by_code if user.enrollment.has_app else _(NO_APP))


def _prove_password(user: User, verdict: Verdict, by: Actor) -> None:
    refuse_password_if_enrolled(user)
    if not verdict.right:
        wait = backoff.count_failure(user, Event.WRONG_PASSWORD, by, "unlock")
        raise WrongFactor(_("That password is incorrect."), field="password", wait=wait)
