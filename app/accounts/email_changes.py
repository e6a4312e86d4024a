"""An address that a user types takes effect once they have confirmed a link mailed to it."""

from sqlalchemy import bindparam, delete, select

from ..notices import deeds, letters
from ..notices.audit import Actor, record
from ..notices.events import Event
from ..primitives import clock, identity, tokens
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..store.database import db, transaction
from ..store.models import EmailChange, User
from ..store.prepared import Prepared
from . import claims, users
from .clients import Client

LASTS = clock.DAY
# So that no one can use Nidan to fill a stranger's mailbox.
MOST_MAILS_A_DAY = 5

_WAITING = Prepared(
    select(EmailChange.email, EmailChange.expires_at).where(
        EmailChange.user_id == bindparam("user")
    )
)


def ask(user: User, email: str, by: Actor) -> None:
    """Mail a confirmation link, in place of any earlier one. Runs under the user's lock."""
    if settings().smtp_url is None:
        message = _("This site cannot send mail, so ask an admin to change your e-mail address.")
        raise Invalid(message, field="email")
    if deeds.times_in_a_day(Event.EMAIL_REQUESTED, user) >= MOST_MAILS_A_DAY:
        message = _("Too many addresses were tried today. Try again tomorrow, or ask an admin.")
        raise Invalid(message, field="email")
    token, expires_at = tokens.new_token(), clock.now() + LASTS
    db.session.merge(
        EmailChange(
            user_id=user.id, email=email, token_hash=tokens.digest(token), expires_at=expires_at
        )
    )
    record(Event.EMAIL_REQUESTED, by, user, email)
    url = f"{settings().base_url}/confirm-email?token={token}"
    # It may reach a stranger, so it holds no name, nor anything else that the user could word.
    letters.send(
        user,
        Event.EMAIL_REQUESTED,
        lambda: [
            _("Someone asked to use this e-mail address for their account."),
            _("If it was you, confirm it within 24 hours:") + f"\n{url}",
            _("If it was not you, ignore this mail. Nothing will change."),
        ],
        to=email,
        by_name=False,
    )


def withdraw(user: User) -> None:
    db.session.execute(delete(EmailChange).filter_by(user_id=user.id))


def waiting_for(user: User) -> str | None:
    """Return the address that the user has yet to confirm, if there is one."""
    for email, expires_at in _WAITING.rows(user=user.id):
        if clock.is_running(expires_at, LASTS):
            return str(email)
    return None


def is_confirmed(user: User, email: str) -> bool:
    return user.email_verified and user.email == email


def behind(token: str) -> tuple[User, str]:
    """Return the link's user and address. It only reads, so a mail scanner changes nothing."""
    live = (EmailChange.token_hash == tokens.digest(token)) & clock.is_running(
        EmailChange.expires_at, LASTS
    )
    found = db.session.execute(
        select(User, EmailChange.email).join(EmailChange).where(live)
    ).first()
    if found is None:
        raise NotFound(_("This link has expired, or has already been used. Ask for a new one."))
    return found[0], found[1]


def confirm(token: str, client: Client) -> User:
    with transaction(users.ADMINISTRATION, users.lock_of(behind(token)[0].id)):
        user, email = behind(token)
        if not is_confirmed(user, email):
            # Not said any sooner, since only the mailbox's owner may learn that it has an account.
            key = identity.address_key(email)
            if key != claims.held_by(user).address and claims.on_addresses([key], user.id):
                raise Invalid(_("Another account has this address. Use another, or ask an admin."))
            users.note_language(user, client)
            users.set_email(user, email, client.actor(user.username), vouched=True)
    return user
