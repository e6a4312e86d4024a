"""Clears expired rows, warns of expiring tokens, and refreshes the stored counts."""

from typing import Any

from sqlalchemy import delete, select, tuple_
from sqlalchemy.orm import InstrumentedAttribute

from ..accounts import sessions, throttle, token_expiry
from ..admin import overview, user_list
from ..admin.bulk import actions as bulk_actions
from ..notices import deeds, history, tally
from ..primitives import clock
from ..settings import settings
from ..store import home
from ..store.database import db, transaction
from ..store.models import (
    AccessToken,
    AuditEvent,
    Deed,
    DeviceRequest,
    EmailChange,
    Grant,
    GrantToken,
    KnownAddress,
    Link,
    Pass,
    PendingLogin,
    SentForm,
    Session,
    SpentChallenge,
    Throttle,
    TrustedBrowser,
    Upload,
)
from ..store.models.ldap import LdapStop, LdapTry
from . import clock_jumps

BATCH = 2000


def sweep() -> bool:
    """Clear a batch from each table, and say whether more is left."""
    now = clock.now()
    is_in_doubt = clock_jumps.look(now, home.opened_at()).hold > 0
    tally.settle()  # Before the audit log forgets what it counts.
    cutoffs: dict[InstrumentedAttribute[Any], float] = {
        Session.expires_at: now,
        # An expired login still knows its destination, for a user who comes back to the form.
        PendingLogin.expires_at: now - clock.DAY,
        Throttle.expires_at: now - clock.HOUR,
        LdapTry.expires_at: now - clock.HOUR,
        LdapStop.expires_at: now,
        Link.expires_at: now,
        Pass.expires_at: now,
        DeviceRequest.expires_at: now - clock.HOUR,  # A device that still asks is told why.
        EmailChange.expires_at: now,
        TrustedBrowser.expires_at: now,
        Upload.expires_at: now,
        SentForm.expires_at: now,
    }
    # These would be lost for good.
    lasting: dict[InstrumentedAttribute[Any], float] = {
        KnownAddress.last_seen_at: now - throttle.KNOWN_FOR,
        GrantToken.expires_at: now,
        Grant.expires_at: now,
        # Well after every node's clock agrees that they have expired.
        SpentChallenge.expires_at: now - clock.HOUR,
        # Listed as expired for a while, so that its owner can see why a script stopped.
        AccessToken.expires_at: now - 30 * clock.DAY,
        Deed.at: now - deeds.KEPT_FOR,
        AuditEvent.at: now - history.retention_days() * clock.DAY,
    }
    if not is_in_doubt:
        cutoffs |= lasting
    if settings().idle_minutes:
        cutoffs[Session.last_seen_at] = sessions.idle_before(settings())
    cleared = [_clear(column, cutoff) for column, cutoff in cutoffs.items()]
    if token_expiry.write_due() or BATCH in cleared:
        return True
    bulk_actions.forget_ownerless()
    user_list.refresh_totals()
    if not is_in_doubt:
        overview.keep_finished_days()
    return False


def _clear(column: InstrumentedAttribute[Any], cutoff: float) -> int:
    table = column.class_.__table__
    old = select(*table.primary_key).where(column <= cutoff).limit(BATCH)
    if db.session.execute(old.limit(1)).first() is None:
        return 0
    # Skipping locked rows means that a sweep never waits for, or deadlocks with, a login.
    batch = tuple_(*table.primary_key).in_(old.with_for_update(skip_locked=True))
    with transaction():
        return db.session.connection().execute(delete(table).where(batch)).rowcount
