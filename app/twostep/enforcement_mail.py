"""Tells each user whom enforcement or the rule on passkeys affects, once."""

from collections.abc import Callable
from functools import partial

from sqlalchemy import Select, select, update
from sqlalchemy.orm import InstrumentedAttribute

from ..accounts import passkey_standing
from ..notices import delivery, letters
from ..notices.audit import SERVER, record
from ..notices.events import Event
from ..primitives import clock
from ..primitives.i18n import _
from ..settings import settings
from ..store import site_values
from ..store.database import db, transaction
from ..store.models import User
from . import enforcement
from .enforcement import MAIL_DUE

BATCH = delivery.BATCH


def write_due() -> bool:
    """Go on with the search that `look_for_mail` asked for. Says whether more is to do."""
    search = site_values.read(MAIL_DUE)
    if search is None or settings().legacy_login:
        return False
    if delivery.is_crowded():  # A reset link must not queue behind a whole organisation.
        return False
    reachable = select(User.id).where(
        User.active,
        User.email != "",
        # Someone who cannot log in yet is told in their invitation.
        User.password_hash.is_not(None) | User.directory_id.is_not(None),
    )
    owed_setup = enforcement.covered() & ~User.enforcement_mailed & ~User.enrollment.has()
    owed_passkey = passkey_standing.DEMANDED_FROM.is_not(None) & ~User.passkeys_mailed
    next_batch = reachable.where(owed_setup | owed_passkey, User.id > search["after"])
    ids = db.session.scalars(next_batch.order_by(User.id).limit(BATCH)).all()
    if ids:
        batch = reachable.where(User.id.in_(ids))
        _tell(
            batch.where(owed_setup), User.enforcement_mailed, Event.ENROLLMENT_REQUIRED, _on_setup
        )
        _tell(batch.where(owed_passkey), User.passkeys_mailed, Event.PASSKEY_REQUIRED, _on_passkey)
    with transaction(MAIL_DUE):
        if site_values.read(MAIL_DUE) != search:  # Another worker, or a new search.
            return True
        if len(ids) < BATCH:
            site_values.remove(MAIL_DUE)
            return False
        site_values.write(MAIL_DUE, search | {"after": ids[-1]})
        return True


def _tell(
    owed: Select[int],
    told: InstrumentedAttribute[bool],
    event: Event,
    write: Callable[[User], list[str]],
) -> None:
    # The flag and the letter are one transaction, and only one worker can turn the flag.
    mark = update(User).where(User.id.in_(owed), ~told).values({told: True})
    with transaction("enforcement letters"):
        marked = db.session.scalars(mark.returning(User.id)).all()
        for user in db.session.scalars(
            select(User).where(User.id.in_(marked)).order_by(User.id)
        ).all():
            record(event, SERVER, user)
            letters.send(user, event, partial(write, user))


def news_of(demand: enforcement.Demand) -> str:
    if day := demand.skippable_until:
        return _("Your organisation requires two-step verification from %(date)s.", date=day)
    return _("Your organisation now requires two-step verification.")


def _on_setup(user: User) -> list[str]:
    demand = enforcement.demand_on(user) or enforcement.Demand()
    how = _(
        "At your next login you will be asked to set it up, so have an authenticator app ready. "
        "You can also do it now:"
    )
    account = _("Account: %(name)s", name=user.username)
    return [f"{news_of(demand)}\n{account}", f"{how}\n{letters.link(user, '/profile/two-step')}"]


def news_of_passkeys(demanded_from: float | None) -> str:
    if demanded_from is None or passkey_standing.has_begun(demanded_from):
        return _("Your organisation requires a passkey for every app.")
    day = clock.as_datetime(demanded_from).astimezone(settings().zone).date()
    return _("Your organisation requires a passkey for every app from %(date)s.", date=day)


def _on_passkey(user: User) -> list[str]:
    news = news_of_passkeys(passkey_standing.demanded_from(user))
    how = _("Add one soon, since it may take 24 hours to count:")
    if passkey_standing.is_held_by(user):
        how = _("You have one already. Keep it at hand, and consider adding a second:")
    account = _("Account: %(name)s", name=user.username)
    return [f"{news}\n{account}", f"{how}\n{letters.link(user, '/profile/passkeys')}"]
