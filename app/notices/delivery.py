"""Empties the outbox. A mail leaves it once the server has taken it, and not before."""

import logging
import smtplib
from dataclasses import dataclass
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import format_datetime

from sqlalchemy import delete, func, select, update

from ..primitives import clock, tokens
from ..settings import settings
from ..store.database import db, release_connection, transaction
from ..store.keyring import Unreadable, keyring
from ..store.models import Mail
from . import transport
from .audit import SERVER, record
from .events import Event

BATCH = 50
# How long a mail is one worker's alone. If that worker dies, another then takes over.
LEASE = 5 * clock.MINUTE
LONGEST_PAUSE = 30
# For a mail that the server itself turns down.
REFUSED_PAUSE = 15 * clock.MINUTE
GIVE_UP_AFTER = 5 * clock.DAY

_REFUSED = (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError, Unreadable, ValueError)

log = logging.getLogger("nidan")


@dataclass(frozen=True)
class Backlog:
    waiting: int
    last_error: str | None


def backlog() -> Backlog:
    failed = select(Mail.last_error).where(Mail.last_error != "").order_by(Mail.due_at.desc())
    waiting = db.session.scalar(select(func.count()).select_from(Mail)) or 0
    return Backlog(waiting, db.session.scalar(failed.limit(1)))


def is_crowded() -> bool:
    """Whether a new mail would wait behind a whole batch of others."""
    untried = select(Mail.id).filter_by(attempts=0).offset(BATCH).limit(1)
    return db.session.scalar(untried) is not None


def send_due() -> bool:
    """Send a batch over one connection, and say whether more may be waiting."""
    mail = _claim()
    if mail is None:
        return False
    longest_pause = LONGEST_PAUSE
    try:
        with transport.connected() as send:
            # From here on, a mail that fails may have arrived all the same.
            longest_pause = REFUSED_PAUSE
            for left in reversed(range(BATCH)):
                _send(mail, send)
                if not left or (mail := _claim()) is None:
                    return not left
    except OSError as error:
        if mail is not None:
            _postpone(mail, error, min(2 ** min(mail.attempts, 10), longest_pause))
    return False


def _claim() -> Mail | None:
    now = clock.now()
    due = select(Mail).where(Mail.due_at <= now).order_by(Mail.due_at, Mail.id).limit(1)
    if db.session.scalar(due.with_only_columns(Mail.id)) is None:
        release_connection()
        return None
    with transaction():
        if mail := db.session.scalar(due.with_for_update(skip_locked=True)):
            mail.due_at, mail.attempts = now + LEASE, mail.attempts + 1
            db.session.flush()
            db.session.expunge(mail)  # Stays readable while no connection is held.
        return mail


def _send(mail: Mail, send: transport.Send) -> None:
    gave_up: Exception | None = None
    try:
        send(_message(mail))
    except _REFUSED as error:
        if clock.now() - mail.created_at < GIVE_UP_AFTER:
            _postpone(mail, error, REFUSED_PAUSE)
            return
        gave_up = error
    with transaction():
        db.session.execute(delete(Mail).filter_by(id=mail.id))
        if gave_up:
            record(Event.MAIL_UNDELIVERABLE, SERVER, detail=f"{mail.recipient}: {_reason(gave_up)}")


def _postpone(mail: Mail, error: Exception, seconds: float) -> None:
    if _reason(error) != mail.last_error:
        log.warning("Mail %d is not sent yet: %s", mail.id, _reason(error))
    later = {"due_at": clock.now() + seconds, "last_error": _reason(error)}
    with transaction():
        db.session.execute(update(Mail).filter_by(id=mail.id).values(later))


def _reason(error: Exception) -> str:
    return ascii(f"{type(error).__name__}: {error}")[1:-1][:300]


def _message(mail: Mail) -> EmailMessage:
    site, written = settings(), clock.as_datetime(mail.created_at)
    mailbox, _, domain = mail.recipient.rpartition("@")
    unique = tokens.digest(f"{mail.id} {mail.created_at} {mail.recipient}")[:8]
    message = EmailMessage(policy.default.clone(cte_type="7bit"))
    message["From"] = site.mail_from or Address(site.site_name, "nidan", "localhost")
    message["To"] = Address(username=mailbox, domain=domain.encode("idna").decode())
    message["Subject"] = mail.subject
    message["Date"] = format_datetime(written)
    message["Message-ID"] = (
        f"<{written:%Y%m%d-%H%M%S}-{mail.id:06}-{unique}@{site.host.replace(':', '-')}>"
    )
    message["Auto-Submitted"] = "auto-generated"  # RFC 3834: no out-of-office replies.
    body = keyring().unseal(Mail.body, mail.recipient, mail.body)
    if site.smtp_url:
        message.set_content(body)
    else:  # A person will open the file and copy a link from it, so it is not encoded.
        message.policy = policy.default
        message.set_content(body, cte="8bit")
    return message
