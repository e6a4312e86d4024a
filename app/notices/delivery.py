"""Empties the outbox. A mail leaves it once the server has taken it, and not before."""

import logging
import threading
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import Select, delete, func, select, update

from ..primitives import clock, identity
from ..store.database import DATABASE_FAULTS, db, release_connection, transaction
from ..store.keyring import Unreadable
from ..store.models import Mail, User
from . import pause, transport
from .audit import SERVER, record
from .events import Event
from .smtp import NoReceipt, Refused, Step

BATCH = 50
# How long a mail is one worker's alone. If that worker dies, another then takes over.
LEASE = 5 * clock.MINUTE
# The longest wait between two tries of one mail: after a 4xx reply, and after any other failure.
LONGEST_PAUSE = pause.LONGEST
REFUSED_PAUSE = 15 * clock.MINUTE
GIVE_UP_AFTER = 5 * clock.DAY

log = logging.getLogger("nidan")


@dataclass(frozen=True)
class Backlog:
    waiting: int
    last_error: str | None


def backlog() -> Backlog:
    failed = select(Mail.last_error).where(Mail.last_error != "").order_by(Mail.due_at.desc())
    waiting = db.session.scalar(select(func.count()).select_from(Mail)) or 0
    return Backlog(waiting, db.session.scalar(failed.limit(1)))


def held_up(address: str) -> list[Mail]:
    """Return the latest mails to this address that the mail server has not taken when tried."""
    tried = select(Mail).where(Mail.recipient == address, Mail.last_error != "")
    return list(db.session.scalars(tried.order_by(Mail.id.desc()).limit(5)))


def is_crowded() -> bool:
    """Say whether a new mail would wait behind a whole batch of others."""
    untried = select(Mail.id).filter_by(attempts=0).offset(BATCH).limit(1)
    return db.session.scalar(untried) is not None


def send_due() -> bool:
    """Send a batch over one connection, and say whether more may be waiting."""
    if not _is_any_due() or pause.holds() or (mail := _claim()) is None:
        release_connection()
        return False
    try:
        with transport.connected(lambda step: _keep(mail, step)) as send:
            for left in reversed(range(BATCH)):
                _send(mail, send)
                if not left or (mail := _claim()) is None:
                    return not left
    except OSError as error:
        if mail is not None:
            _pause_all(mail, error)
    return False


def _due() -> Select[Mail]:
    return (
        select(Mail)
        .where(clock.is_due(Mail.due_at, REFUSED_PAUSE))
        .order_by(Mail.due_at, Mail.id)
        .limit(1)
    )


def _is_any_due() -> bool:
    return db.session.scalar(_due().with_only_columns(Mail.id)) is not None


def _claim() -> Mail | None:
    """Lease the next due mail to this worker, and count the attempt."""
    with transaction():
        due = _due()
        if pause.current():  # Least tried first: one mail may have caused the pause.
            due = due.order_by(None).order_by(Mail.attempts, Mail.due_at, Mail.id)
        if mail := db.session.scalar(due.with_for_update(skip_locked=True)):
            mail.due_at, mail.attempts = clock.now() + LEASE, mail.attempts + 1
            db.session.flush()
            db.session.expunge(mail)  # Stays readable while no connection is held.
        return mail


def _keep(mail: Mail | None, step: Step) -> None:
    """Renew the lease while the server takes its time, so that no other worker sends the mail."""
    if step is not Step.CONTENT and not threading.main_thread().is_alive():
        raise InterruptedError("Nidan is stopping")
    if mail is not None and mail.due_at - clock.now() < LEASE - clock.MINUTE:
        mail.due_at = clock.now() + LEASE
        with suppress(*DATABASE_FAULTS), transaction():
            db.session.execute(update(Mail).filter_by(id=mail.id).values(due_at=mail.due_at))


def _send(mail: Mail, send: transport.Send) -> None:
    """Send the mail or put it off. A failure that is not about this mail is raised."""
    from .mime import message_for  # Its parser of headers is large, and most workers never mail.

    failure: Exception | None = None
    try:
        send(message_for(mail))
    except (Refused, NoReceipt, Unreadable, ValueError) as error:
        if isinstance(error, Refused) and not error.about_one_mail:
            raise
        failure = error
    if not isinstance(failure, Unreadable | ValueError):
        pause.end()
    if failure and clock.now() - mail.created_at < GIVE_UP_AFTER:
        _postpone(mail, failure, _seconds_after(failure, mail.attempts))
        return
    with transaction():
        db.session.execute(delete(Mail).filter_by(id=mail.id))
        if failure:
            owner = select(User).filter_by(email_key=identity.address_key(mail.recipient)).limit(1)
            detail = f"{mail.recipient}: {_reason(failure)}"
            record(Event.MAIL_UNDELIVERABLE, SERVER, db.session.scalar(owner), detail)


def _seconds_after(failure: Exception, attempts: int) -> float:
    doubled = 2.0 ** min(attempts, 10)
    if isinstance(failure, NoReceipt):  # Each try may deliver one more copy.
        return min(doubled, REFUSED_PAUSE)
    if isinstance(failure, Refused) and not failure.permanent:
        return min(doubled, LONGEST_PAUSE)
    return REFUSED_PAUSE


def _pause_all(mail: Mail, error: OSError) -> None:
    reason = _reason(error)
    with transaction(pause.NAME):
        last = pause.current()
        if not last or last.reason != reason:
            log.warning("Mail is paused: %s", reason)
        pause.begin(error, reason)
        # This mail goes behind the others, in case it is what makes the server hang up.
        db.session.execute(update(Mail).filter_by(id=mail.id).values(due_at=clock.now()))
        held = select(Mail.id).where(Mail.due_at <= clock.now(), Mail.last_error != reason)
        db.session.execute(
            update(Mail)
            .where(Mail.id.in_(held.with_for_update(skip_locked=True)))
            .values(last_error=reason)
            .execution_options(synchronize_session=False)
        )


def _postpone(mail: Mail, error: Exception, seconds: float) -> None:
    if _reason(error) != mail.last_error:
        log.warning("Mail %d is not sent yet: %s", mail.id, _reason(error))
    later = {"due_at": clock.now() + seconds, "last_error": _reason(error)}
    with transaction():
        db.session.execute(update(Mail).filter_by(id=mail.id).values(later))


def _reason(error: Exception) -> str:
    return ascii(f"{type(error).__name__}: {error}")[1:-1][:300]
