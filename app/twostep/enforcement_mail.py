"""Tells each user whom enforcement affects, once."""

from functools import partial

from sqlalchemy import Select, select, update

from ..notices import delivery, letters
from ..notices.audit import SERVER, record
from ..notices.events import Event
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
    owed = select(User.id).where(
        enforcement.covered(),
        User.active,
        User.email != "",
        # Someone who cannot log in yet is told in their invitation.
        User.password_hash.is_not(None) | User.directory_id.is_not(None),
        ~User.enforcement_mailed,
        ~User.enrollment.has(),
    )
    next_batch = owed.where(User.id > search["after"]).order_by(User.id).limit(BATCH)
    ids = db.session.scalars(next_batch).all()
    if ids:
        _tell(owed.where(User.id.in_(ids)))
    with transaction(MAIL_DUE):
        if site_values.read(MAIL_DUE) != search:  # Another worker, or a new search.
            return True
        if len(ids) < BATCH:
            site_values.remove(MAIL_DUE)
            return False
        site_values.write(MAIL_DUE, search | {"after": ids[-1]})
        return True


def _tell(owed: Select[int]) -> None:
    # The flag and the letter are one transaction, and only one worker can turn the flag.
    mark = update(User).where(User.id.in_(owed), ~User.enforcement_mailed)
    with transaction("enforcement letters"):
        marked = db.session.scalars(mark.values(enforcement_mailed=True).returning(User.id)).all()
        for user in db.session.scalars(
            select(User).where(User.id.in_(marked)).order_by(User.id)
        ).all():
            demand = enforcement.demand_on(user) or enforcement.Demand()
            record(Event.ENROLLMENT_REQUIRED, SERVER, user)
            letters.send(user, Event.ENROLLMENT_REQUIRED, partial(_paragraphs, user, demand))


def news_of(demand: enforcement.Demand) -> str:
    if day := demand.skippable_until:
        return _("Your organisation requires two-step verification from %(date)s.", date=day)
    return _("Your organisation now requires two-step verification.")


def _paragraphs(user: User, demand: enforcement.Demand) -> list[str]:
    how = _(
        "At your next login you will be asked to set it up, so have an authenticator app ready. "
        "You can also do it now:"
    )
    account = _("Account: %(name)s", name=user.username)
    return [f"{news_of(demand)}\n{account}", f"{how}\n{letters.link(user, '/profile/two-step')}"]
