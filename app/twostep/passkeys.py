"""Adding, naming and removing passkeys."""

from collections.abc import Callable
from functools import partial
from itertools import count

from sqlalchemy import select

from ..accounts import endings, fields, passkey_standing, users
from ..accounts.visits import Visit, acting, require_unlocked
from ..notices import letters
from ..notices.audit import Actor, announce, from_to, record
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..store.database import db
from ..store.models import Enrollment, Passkey, PendingLogin, Session, User, Way
from ..store.prepared import Prepared
from . import ceremonies, enrollment, recovery_key, setups
from .challenges import Occasion

MOST_PER_USER = 20
LOCK = "passkeys"

_ANY = Prepared(select(Passkey.id).limit(1))


def in_use() -> bool:
    """Say whether anyone on this site has a passkey."""
    return _ANY.scalar() is not None


def start(visit: Visit) -> str:
    """Return the options with which the browser creates a passkey, as JSON."""
    require_unlocked(visit)
    _require_room(visit.user)
    return ceremonies.creation_options(visit.user, _occasion(visit))


def add(visit: Visit, name: str, answer: str) -> Passkey:
    """Add a passkey. For a user who is not enrolled, that is the set-up."""
    creation = ceremonies.Creation(answer, _occasion(visit), name)
    with acting(visit, LOCK) as user:
        is_setup, passkey = user.enrollment is None, _checked(user, creation, visit.session)
        if is_setup:
            rise = partial(enrollment.rise, visit, Way.PASSKEY, by_passkey=passkey.counts)
            _enroll(visit.session, visit.actor, rise)
        _store(user, passkey, visit.actor)
    return passkey


def set_up_at_login(
    login: PendingLogin, creation: ceremonies.Creation, by: Actor, admit: Callable[[], Session]
) -> Session:
    """Enroll the user of a half-finished login, and return the session that `admit` gives."""
    passkey = _checked(login.user, creation, None)
    session = _enroll(login, by, admit)
    session.by_passkey = passkey.counts
    _store(login.user, passkey, by)
    return session


def _enroll(holder: setups.Holder, by: Actor, admit: Callable[[], Session]) -> Session:
    holder.user.enrollment = Enrollment(has_app=False, enrolled_at=clock.now(), app_connected_at=0)
    return setups.take_effect(holder, by, admit, Event.ENROLLED)[0]


def _checked(user: User, creation: ceremonies.Creation, session: Session | None) -> Passkey:
    _require_room(user)
    name = fields.label(creation.name.strip() or _default_name(user))
    passkey = ceremonies.created(user, creation.text, creation.occasion)
    if passkey is None or db.session.scalar(
        select(Passkey.id).filter_by(credential_id=passkey.credential_id)
    ):
        if user.enrollment is None:
            raise Invalid(
                _(
                    "The passkey could not be added, so two-step verification is not set up. "
                    "Try again."
                )
            )
        raise Invalid(_("The passkey could not be added. Try again."))
    passkey.name, passkey.counts_from = name, passkey_standing.for_new_passkey(user, session)
    return passkey


def _default_name(user: User) -> str:
    taken = [passkey.name for passkey in ceremonies.passkeys_of(user)]
    for number in count(max(user.passkeys_added, len(taken)) + 1):
        if (name := _("Passkey %(number)d", number=number)) not in taken:
            break
    user.passkeys_added = number - 1
    return name


def _store(user: User, passkey: Passkey, by: Actor) -> None:
    db.session.add(passkey)
    user.passkeys_added += 1
    endings.apply(endings.Change.PASSKEY_ADDED, user)
    record(Event.PASSKEY_ADDED, by, user, passkey.name)
    letters.send_warning(
        user,
        Event.PASSKEY_ADDED,
        by.address,
        agent=by.agent,
        detail=passkey.name,
        more=lambda: [] if passkey.counts else [standing_in_words(passkey.counts_from)],
    )


def standing_in_words(counts_from: float) -> str:
    """Say when a passkey that does not count yet will, if ever."""
    if counts_from == passkey_standing.NEVER:
        return _(
            "It logs you in, but opens no app that needs a passkey. For one that does, ask the "
            "help desk for a pass, log in with that, and add a passkey then."
        )
    return _(
        "It logs you in at once, and opens apps that need a passkey from %(time)s.",
        time=clock.as_text(counts_from + clock.MINUTE - 1, settings().zone),
    )


def rename(visit: Visit, passkey_id: int, name: str) -> None:
    with acting(visit) as user:
        passkey, name = own(visit, passkey_id), fields.label(name)
        if name != passkey.name:
            announce(Event.PASSKEY_RENAMED, visit.actor, user, from_to(passkey.name, name))
        passkey.name = name


def remove(visit: Visit, passkey_id: int) -> None:
    with acting(visit) as user:
        name = own(visit, passkey_id).name
        require_removable(user)
        passkey_standing.remove(user, Passkey.id == passkey_id)
        endings.apply(endings.Change.PASSKEY_REMOVED, user, keep=visit.session)
        announce(Event.PASSKEY_REMOVED, visit.actor, user, name)


def require_removable(user: User) -> None:
    if recovery_key.enrollment_of(user).secret is None and len(ceremonies.passkeys_of(user)) < 2:
        raise enrollment.LastSecondStep


def own(visit: Visit, passkey_id: int) -> Passkey:
    passkey = db.session.scalar(select(Passkey).filter_by(id=passkey_id, user_id=visit.user_id))
    if passkey is None:
        raise NotFound(_("There is no such passkey."))
    return passkey


def _require_room(user: User) -> None:
    users.refuse_temporary(user)
    if len(ceremonies.passkeys_of(user)) >= MOST_PER_USER:
        raise Invalid(_("You have %(limit)d passkeys. Remove one first.", limit=MOST_PER_USER))


def _occasion(visit: Visit) -> Occasion:
    return Occasion("create", str(visit.session.id))
