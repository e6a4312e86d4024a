"""One-time links to choose a password. None of them logs anyone in, or touches the second step."""

from sqlalchemy import func, or_, select

from ..accounts import fields, passwords, throttle, users
from ..accounts.clients import Client
from ..notices import letters
from ..notices.audit import Actor, record
from ..notices.events import Event
from ..primitives import clock, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..store.database import db, transaction
from ..store.models import Link, User
from . import user_admin
from .authority import Authority, administering, managing

LIFETIMES = {"invitation": 7 * clock.DAY, "reset": clock.HOUR}
# So that no one can fill a user's mailbox.
MOST_OPEN_RESETS = 3
MOST_ACCOUNTS_PER_ADDRESS = 5


def add_and_invite(by: Authority, username: str, details: user_admin.Details) -> tuple[User, str]:
    with administering(by):
        user = user_admin.add(by, username, details, None)
        return user, invite(by, user.id)


def invite(by: Authority, user_id: int) -> str:
    """Mail the user a link in place of any earlier one, and return it for handing over."""
    with managing(by, user_id) as user:
        users.refuse_temporary(user)
        if not user.active:
            raise Invalid(_("Activate the account first."))
        users.cancel_links(user)
        url = _issue(user, "invitation")
        record(Event.USER_INVITED, by.actor, user)
        letters.send(
            user,
            Event.USER_INVITED,
            lambda: [
                _(
                    "An admin invites you to choose a password for the account %(name)s.",
                    name=user.username,
                ),
                _("This link works once, within 7 days:") + f"\n{url}",
            ],
        )
        return url


def request_reset(name_or_email: str, client: Client) -> None:
    """Answers alike whether or not there is such an account."""
    key = typed.key(fields.short_text(name_or_email, "username", fields.LONGEST_EMAIL))
    if not key:
        raise Invalid(_("Enter your user name or e-mail address."), field="username")
    named = select(User).where(
        or_(User.username_key == key, User.email_key == key), User.active, User.email != ""
    )
    named = named.order_by(User.id).limit(MOST_ACCOUNTS_PER_ADDRESS)
    attempt = throttle.Attempt.of(key, client.address, form="reset")
    locks = [users.lock_of(user.id) for user in db.session.scalars(named)]
    with transaction(*attempt.locks, *locks):
        throttle.Counts(attempt, 0).add_failure()  # Every request counts.
        found = db.session.scalars(named).all()
        stranger = Actor("", client.address)
        if not found:
            record(Event.RESET_REQUESTED, stranger)
        for user in found:
            record(Event.RESET_REQUESTED, stranger, user)
            if _open_resets(user) < MOST_OPEN_RESETS:
                _mail_reset(user)


def owner(token: str) -> User:
    """Only reads, so that a mail scanner's visit spends nothing."""
    live = (Link.token_hash == tokens.digest(token)) & (Link.expires_at > clock.now())
    user = db.session.scalar(select(User).join(Link).where(live, User.active))
    if user is None:
        raise NotFound(_("This link has expired, or has already been used. Ask for a new one."))
    return user


def redeem(token: str, password: str, client: Client) -> None:
    user = owner(token)
    password_hash = passwords.hash_new(password, user.username)
    with transaction(users.lock_of(user.id)):
        user = owner(token)
        users.set_password(user, password_hash, Actor(user.username, client.address))
        # Strangers' wrong passwords must not keep out someone who has just proved their mailbox.
        throttle.clear(user)
        throttle.remember_address(user, client.address)


def _issue(user: User, purpose: str) -> str:
    token, now = tokens.new_token(), clock.now()
    db.session.add(
        Link(
            token_hash=tokens.digest(token),
            user_id=user.id,
            purpose=purpose,
            created_at=now,
            expires_at=now + LIFETIMES[purpose],
        )
    )
    return f"{settings().base_url}/reset-password?token={token}"


def _open_resets(user: User) -> int:
    links = select(func.count()).select_from(Link).filter_by(user_id=user.id, purpose="reset")
    return db.session.scalar(links.where(Link.expires_at > clock.now())) or 0


def _mail_reset(user: User) -> None:
    url = _issue(user, "reset")
    letters.send(
        user,
        Event.RESET_REQUESTED,
        lambda: [
            _("Someone asked to reset the password of the account %(name)s.", name=user.username),
            _("This link works once, within an hour:") + f"\n{url}",
            _("If it was not you, ignore this mail. Your password stays as it is."),
        ],
    )
