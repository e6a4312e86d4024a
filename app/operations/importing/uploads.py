"""Holds an uploaded file between its preview and its import, for whichever node gets the click."""

import base64
import zlib

from sqlalchemy import delete

from ...accounts.visits import Visit
from ...primitives import clock, tokens
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ...store.database import db, transaction
from ...store.keyring import keyring
from ...store.models import Upload
from ..authority import administering, require_ready
from . import applying, plans
from .plans import Plan

LASTS = clock.HOUR


def preview(visit: Visit, content: bytes, encoding: str) -> tuple[Plan, str | None]:
    """Returns the plan, and if there is anything to import, the ticket for doing so."""
    plan = plans.make(visit, content, encoding)
    if plan.problems or not plan.new:
        return plan, None
    ticket, packed = tokens.new_token(), base64.b64encode(zlib.compress(content, 1)).decode()
    with administering(visit):
        sealed = keyring().seal(Upload.content, visit.session_id, packed)
        db.session.execute(delete(Upload).filter_by(session_id=visit.session_id))
        db.session.add(
            Upload(
                session_id=visit.session_id,
                ticket=ticket,
                encoding=encoding,
                content=sealed,
                expires_at=clock.now() + LASTS,
            )
        )
    return plan, ticket


def apply(visit: Visit, ticket: str) -> Plan:
    require_ready(visit)
    upload = db.session.get(Upload, visit.session_id)
    if upload is None or upload.ticket != ticket or upload.expires_at <= clock.now():
        raise Invalid(_("That file has been imported already, or its preview is out of date."))
    packed = keyring().unseal(Upload.content, upload.session_id, upload.content)
    plan = plans.make(visit, zlib.decompress(base64.b64decode(packed)), upload.encoding)
    applying.apply(visit, plan)
    with transaction():
        db.session.execute(delete(Upload).filter_by(session_id=visit.session_id, ticket=ticket))
    return plan
