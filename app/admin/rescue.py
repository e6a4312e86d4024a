"""What others do about a user's second step: issue a pass, unenroll, or hand out a token."""

from ..accounts import endings, fields, users
from ..accounts.visits import Visit, acting
from ..notices import deeds, letters
from ..notices.audit import Actor, announce, record
from ..notices.events import Event
from ..primitives import quantities, totp
from ..primitives.i18n import _
from ..primitives.refusals import Forbidden, Invalid
from ..store.models import Permission, User
from ..twostep import backoff, enrollment, factors, passes, recovery_key, setups
from ..twostep.ceremonies import Assertion
from . import user_admin
from .authority import LOCK, Authority, Operator, manageable, managing, require

LONGEST_NOTE = 300


def require_may_unenroll(visit: Visit, username: str) -> None:
    require(visit, Permission.REMOVE_SECOND_STEP)
    if visit.user.enrollment is None:
        raise Forbidden(
            _("Set up two-step verification yourself before you unenroll another user.")
        )
    if not visit.user.enrollment.has_app:
        raise Forbidden(_("Unenrolling takes your own code. Add an authenticator app first."))
    if users.find(username) == visit.user:
        raise Forbidden(_("You cannot unenroll yourself. Use your own two-step settings."))


def unenroll(visit: Visit, username: str, code: str) -> None:
    """Remove another user's second step. The admin's own code takes the place of an unlock.

    A refusal leaves that code unspent.
    """
    subject = users.find(username)
    with acting(
        visit, LOCK, users.lock_of(subject.id if subject else 0), needs_unlock=False
    ) as admin:
        require_may_unenroll(visit, username)
        factors.prove(admin, factors.Code(code), visit.actor)
        _remove(user_admin.named(username), visit.actor)


def unenroll_at_server(operator: Operator, user_id: int) -> None:
    with managing(operator, user_id) as user:
        _remove(user, operator.actor)


def give_app(by: Authority, user_id: int, secret: str, parameters: totp.Parameters) -> None:
    """Enroll a user with a token's secret. Their next login in a browser shows the recovery key."""
    with managing(by, user_id, Permission.GIVE_SECOND_STEP) as user:
        users.refuse_temporary(user)
        if user.enrollment is None:
            setups.put_app(user, secret, parameters, by.actor.address)
            endings.apply(endings.Change.APP_CONNECTED, user)
            announce(Event.ENROLLED, by.actor, user)


def require_may_issue_pass(by: Authority, user_id: int) -> User:
    user = manageable(by, user_id, Permission.ISSUE_PASSES)
    users.refuse_temporary(user)
    if isinstance(by, Visit) and by.user_id == user_id:
        raise Forbidden(_("You cannot issue a pass for yourself."))
    if isinstance(by, Visit) and by.user.enrollment is None:
        raise Forbidden(_("Set up two-step verification yourself before you issue a pass."))
    if isinstance(by, Visit) and _held_first_step(by, user):
        raise Forbidden(
            _("You have set this user's password or address, so someone else must issue the pass.")
        )
    recovery_key.enrollment_of(user)
    if not user.active:
        raise Invalid(_("The account is deactivated."))
    return user


def _held_first_step(by: Visit, user: User) -> bool:
    """Say whether a former admin may still know the user's password, or read their mail."""
    giving = (Event.USER_CREATED, Event.USER_INVITED, Event.PASSWORD_CHANGED)
    return not by.may(Permission.MANAGE_USERS) and (
        user.email_set_by_id == by.user_id or deeds.has_touched(by.user, user.id, *giving)
    )


def issue_pass(
    visit: Visit, user_id: int, hours: str, note: str, proof: factors.Code | Assertion
) -> tuple[str, float]:
    """Return a new pass and its end. The issuer's own proof takes the place of an unlock."""
    with acting(visit, LOCK, users.lock_of(user_id), needs_unlock=False) as issuer:
        user, terms = require_may_issue_pass(visit, user_id), _terms(hours, note)
        if not terms[1]:
            raise Invalid(_("Say how you recognised the person."), field="note")
        factors.prove(issuer, proof, visit.actor)
        return _issue(user, *terms, visit.actor)


def issue_pass_at_server(
    operator: Operator, user_id: int, hours: str, note: str
) -> tuple[str, float]:
    with managing(operator, user_id):
        return _issue(
            require_may_issue_pass(operator, user_id), *_terms(hours, note), operator.actor
        )


def _terms(hours: str, note: str) -> tuple[int, str]:
    number = quantities.whole_number(
        hours.strip() or str(passes.USUAL_HOURS), "hours", 1, passes.MOST_HOURS
    )
    return number, fields.short_text(note, "note", LONGEST_NOTE)


def _issue(user: User, hours: int, note: str, by: Actor) -> tuple[str, float]:
    record(Event.PASS_ISSUED, by, user, f"hours={hours} note={note}")
    letters.send_warning(user, Event.PASS_ISSUED, "")  # The note is not for whoever reads the mail.
    return passes.create(user, hours, by.user_id)


def _remove(user: User, by: Actor) -> None:
    if user.enrollment is None:
        raise Invalid(_("No enrollment found for this user."))
    enrollment.remove(user)
    user.had_setup = user.had_passkey = False
    backoff.reset(user)
    announce(Event.UNENROLLED, by, user)
