"""The pause of the whole outbox, on every worker, after a failure that any mail would meet."""

from dataclasses import asdict, dataclass, replace

from ..primitives import clock
from ..store import site_values
from ..store.database import transaction
from .smtp import NeedsTls, Refused, Step

NAME = "mail_pause"
LONGEST = 30
# A refused login that is tried too often gets the account locked, or the address banned.
LONGEST_IF_REFUSED = 15 * clock.MINUTE


@dataclass(frozen=True)
class Pause:
    until: float
    failures: int
    reason: str
    # The step at which the server said no for good, if it did.
    refused_at: str | None

    @property
    def needs_a_mail_to_show(self) -> bool:
        """Say whether the server refused at a step that `transport.check` does not reach."""
        return self.refused_at in (Step.RECIPIENT.name, Step.DATA.name, Step.CONTENT.name)

    @property
    def needs_tls(self) -> bool:
        return self.reason.startswith(f"{NeedsTls.__name__}:")


def current() -> Pause | None:
    """Return the pause, even if its time is up. Only a reply that shows progress ends it."""
    stored = site_values.read(NAME)
    return Pause(**stored) if stored else None


def holds() -> bool:
    """Say whether to wait. When the time is up, one worker gets to try while the others wait on."""
    if (pause := current()) is None or _is_running(pause):
        return pause is not None
    with transaction(NAME):
        if (pause := current()) is None or _is_running(pause):
            return pause is not None
        site_values.write(NAME, asdict(replace(pause, until=clock.now() + LONGEST)))
    return False


def begin(error: OSError, reason: str) -> None:
    """Start or lengthen the pause. It doubles with each failure of the same kind, up to a limit."""
    refused_at = error.step.name if isinstance(error, Refused) and error.permanent else None
    with transaction(NAME):
        last = current()
        failures = last.failures + 1 if last and bool(last.refused_at) == bool(refused_at) else 1
        doubled = 2 ** min(failures, 10)
        seconds = (
            min(LONGEST * doubled / 2, LONGEST_IF_REFUSED) if refused_at else min(doubled, LONGEST)
        )
        pause = Pause(clock.now() + seconds, failures, reason, refused_at)
        site_values.write(NAME, asdict(pause))


def end() -> None:
    if current():
        with transaction(NAME):
            site_values.remove(NAME)


def _is_running(pause: Pause) -> bool:
    """Say whether the pause still lasts. One stretched by a clock that was set back does not."""
    return 0 < pause.until - clock.now() <= LONGEST_IF_REFUSED + clock.MINUTE
