"""The audit rows of the gate: who has opened an app, and who was refused."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, func, select, update

from ..notices import audit, history
from ..notices.events import Event
from ..primitives import clock
from ..store.database import db, transaction
from ..store.models import AccessToken, Session, User
from .apps import Verdict

LOCK = "gate traces"

Credential = type[Session | AccessToken]


class Trace(NamedTuple):
    kind: Credential
    row_id: int
    app_id: int
    verdict: Verdict
    user_id: int
    host: str
    at: float

    @property
    def key(self) -> tuple[object, ...]:
        """All but the time and the host, of which a wildcard has any number."""
        return self[:-2]


def mark(app_id: int) -> str:
    """Return what a session's or a token's `entered` holds once the app has its audit row."""
    return f"[{app_id}]"


def write(traces: Sequence[Trace]) -> list[Trace]:
    """Write the rows, and return the traces that need another try."""
    later: list[Trace] = []
    for kind in (Session, AccessToken):
        if own := [trace for trace in traces if trace.kind is kind]:
            with transaction(LOCK):
                later += _write_of(kind, own)
    return later


def _write_of(kind: Credential, traces: list[Trace]) -> list[Trace]:
    named = select(kind).where(kind.id.in_({trace.row_id for trace in traces}))
    # To wait for one row while holding others could deadlock with a revocation.
    ids = named.with_only_columns(kind.id, kind.entered)
    entered = dict(db.session.execute(ids.with_for_update(skip_locked=True, key_share=True)).all())
    rows = dict(db.session.execute(named.with_only_columns(kind.id, kind)).all())
    owners = select(User).where(User.id.in_({trace.user_id for trace in traces}))
    users = {user.id: user for user in db.session.scalars(owners)}
    later, marked = [], {}
    for trace in traces:
        row, user, seen = rows.get(trace.row_id), users.get(trace.user_id), mark(trace.app_id)
        if row and trace.row_id not in entered:
            later.append(trace)
        elif user and trace.verdict is not Verdict.ALLOWED:
            note_refusal(user, trace.host, trace.verdict, _actor(user, row))
        elif user and seen not in entered.get(trace.row_id, ""):
            # A session that has ended meanwhile no longer says whether another worker came first.
            if not row and history.times(
                Event.APP_OPENED, user, within=clock.MINUTE, detail=trace.host
            ):
                continue
            token = f" token={row.name}" if isinstance(row, AccessToken) else ""
            audit.record(Event.APP_OPENED, _actor(user, row), user, trace.host + token, at=trace.at)
            marked[trace.row_id] = entered[trace.row_id] = entered.get(trace.row_id, "") + seen
    if marked:
        change = update(kind).where(kind.id == bindparam("row")).values(entered=bindparam("apps"))
        values = [{"row": row_id, "apps": apps} for row_id, apps in marked.items()]
        db.session.connection().execute(change, values)
    return later


def _actor(user: User, row: object) -> audit.Actor:
    """Name the login's own address and browser: a proxy need not tell the gate the request's."""
    if isinstance(row, Session):
        return audit.Actor(user.username, row.address, agent=row.agent)
    return audit.Actor(user.username)


def note_refusal(user: User, app_name: str, verdict: Verdict, by: audit.Actor) -> None:
    """Record a refusal, once in ten minutes: one page asks for many files, and some keep asking."""
    detail = f"{app_name} reason={verdict.name.lower()}"

    def is_new() -> bool:
        return not history.times(Event.APP_REFUSED, user, within=10 * clock.MINUTE, detail=detail)

    if is_new():
        with transaction(LOCK):
            if is_new():
                audit.record(Event.APP_REFUSED, by, user, detail)


def forget(app_id: int) -> None:
    """Take a removed app's mark off the tokens: after a restore, a new app may get its number."""
    db.session.execute(
        update(AccessToken)
        .where(AccessToken.entered.contains(mark(app_id)))
        .values(entered=func.replace(AccessToken.entered, mark(app_id), ""))
    )
