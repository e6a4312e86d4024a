"""One-time links to choose a password. None of them touches the second step."""

from sqlalchemy import ColumnElement, delete, func, or_, select

from ..accounts import endings, fields, passwords, throttle, users
from ..accounts.clients import Client
from ..accounts.visits import Visit
from ..notices import letters
from ..notices.audit import Actor, record
from ..notices.events import Event
from ..primitives import clock, identity, tokens, typed
from ..primitives.i18n import _
from ..primitives.refusals import Fault, Invalid, NotFound
from ..settings import settings
from ..store.database import db, release_connection, transaction
from ..store.keyring import keyring
from ..store.models import Link, ResetRequest, User
from ..twostep import enforcement, enforcement_mail
from . import user_admin
from .authority import Authority, administering, managing

LIFETIMES = {"invitation": 7 * clock.DAY, "reset": clock.HOUR}
# An admin's link to an account that has, or had, a password would take it over, so it ends sooner.
TAKEOVER_LIFETIME = clock.DAY
BATCH = 50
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
        users.refuse_directory(user)
        if not user.active:
            raise Invalid(_("Activate the account first."))
        lifetime = lifetime_for(user)
        url = replace_links(by, user, lifetime)
        record(Event.USER_INVITED, by.actor, user)
        demand = None if user.enrollment or settings().legacy_login else enforcement.demand_on(user)
        letters.send(
            user, Event.USER_INVITED, lambda: _invitation(user, f"{terms(lifetime)}\n{url}", demand)
        )
        user.enforcement_mailed |= bool(demand and user.email)
        return url


def _invitation(user: User, link: str, demand: enforcement.Demand | None) -> list[str]:
    news = (
        _("An admin invites you to choose a password for the account %(name)s.", name=user.username)
        if user.is_new
        else _(
            "An admin has made a link to a new password for the account %(name)s.",
            name=user.username,
        )
    )
    if demand is None:
        return [news, link]
    how = _("You will set it up after your password, so have your phone ready.")
    return [news, link, f"{enforcement_mail.news_of(demand)}\n{how}"]


def lifetime_for(user: User) -> int:
    """Return how long an admin's link for this user lasts."""
    return TAKEOVER_LIFETIME if user.password_hash or user.locked_down else LIFETIMES["invitation"]


def terms(lifetime: int) -> str:
    """Return the sentence that introduces an admin's link with this lifetime."""
    if lifetime == TAKEOVER_LIFETIME:
        return _("This link works once, within 24 hours:")
    return _("This link works once, within 7 days:")


def replace_links(by: Authority, user: User, lifetime: int) -> str:
    """Make an admin's link in place of the user's earlier ones. Runs under the user's lock."""
    endings.cancel_links(user)
    return _issue(user, "invitation", lifetime, by.user_id if isinstance(by, Visit) else None)


def request_reset(name_or_email: str, client: Client) -> None:
    """Queue a reset for `answer_requests`. Nothing is looked up, so timing reveals no account."""
    key = typed.key(fields.short_text(name_or_email, "username", fields.LONGEST_EMAIL))
    if not key:
        raise Invalid(_("Enter your user name or e-mail address."), field="username")
    attempt = throttle.Attempt.of(key, client.address, form="reset")
    with transaction(*attempt.locks):
        throttle.Counts(attempt, 0).add_failure()  # Every request counts.
        sealed = keyring().seal(ResetRequest.name_key, client.address, key)
        db.session.add(ResetRequest(name_key=sealed, address=client.address))


def answer_requests() -> bool:
    """Mail the links for a batch of requests, and say whether more may be waiting."""
    oldest = select(ResetRequest.id, ResetRequest.name_key, ResetRequest.address)
    waiting = db.session.execute(oldest.order_by(ResetRequest.id).limit(BATCH)).all()
    for request_id, sealed, address in waiting:
        try:
            key = keyring().unseal(ResetRequest.name_key, address, sealed)
        except Fault:  # Its key is lost. The user asks again.
            key = ""
        _answer(request_id, key, Actor("", address))
    release_connection()
    return len(waiting) == BATCH


def _answer(request_id: int, key: str, stranger: Actor) -> None:
    named = select(User).where(
        or_(User.username_key == users.key_for(key), User.email_key == identity.address_key(key)),
        User.active,
        User.email != "",
    )
    named = named.order_by(User.id).limit(MOST_ACCOUNTS_PER_ADDRESS)
    with transaction(*[users.lock_of(user.id) for user in db.session.scalars(named)]):
        claim = delete(ResetRequest).filter_by(id=request_id).returning(ResetRequest.id)
        if db.session.scalar(claim) is None:  # Another worker came first.
            return
        found = db.session.scalars(named).all()
        if not found:
            record(Event.RESET_REQUESTED, stranger)
        for user in found:
            record(Event.RESET_REQUESTED, stranger, user)
            if user.directory_id is None and _open_resets(user) < MOST_OPEN_RESETS:
                _mail_reset(user)


def owner(token: str) -> User:
    """Return the link's user. It only reads, so that a mail scanner's visit spends nothing."""
    live = (Link.token_hash == tokens.digest(token)) & _live()
    user = db.session.scalar(select(User).join(Link).where(live, User.active))
    if user is None:
        raise NotFound(_("This link has expired, or has already been used. Ask for a new one."))
    return user


def redeem(token: str, password: str, client: Client) -> bool:
    """Save the password, and say whether it is the account's first."""
    user = owner(token)
    password_hash = passwords.hash_next(password, user)
    with transaction(users.lock_of(user.id)):
        user = owner(token)
        is_first = user.is_new
        users.note_language(user, client)
        users.set_password(user, password_hash, client.actor(user.username))
        # Strangers' wrong passwords must not keep out someone who has just proved their mailbox.
        throttle.clear(user)
        throttle.remember_address(user, client.address)
        enforcement.look_for_mail()
    return is_first


def _live() -> ColumnElement[bool]:
    return or_(clock.is_running(Link.expires_at, Link.expires_at - Link.created_at))


def _issue(user: User, purpose: str, lifetime: int, made_by: int | None = None) -> str:
    token, now = tokens.new_token(), clock.now()
    db.session.add(
        Link(
            token_hash=tokens.digest(token),
            user_id=user.id,
            purpose=purpose,
            created_at=now,
            expires_at=now + lifetime,
            made_by=made_by,
        )
    )
    return f"{settings().base_url}/reset-password?token={token}"


def _open_resets(user: User) -> int:
    links = select(func.count()).select_from(Link).filter_by(user_id=user.id, purpose="reset")
    return db.session.scalar(links.where(_live())) or 0


def _mail_reset(user: User) -> None:
    url = _issue(user, "reset", LIFETIMES["reset"])
    letters.send(
        user,
        Event.RESET_REQUESTED,
        lambda: [
            _("Someone asked to reset the password of the account %(name)s.", name=user.username),
            _("This link works once, within an hour:") + f"\n{url}",
            _("If it was not you, ignore this mail. Your password stays as it is."),
        ],
    )
