"""Records when sessions and tokens pass the gate, in a thread that no check waits for."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import islice

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.orm import InstrumentedAttribute, aliased

from ..primitives import clock
from ..store.database import db, transaction
from ..store.models import AccessToken, Session
from . import gate_traces, last_use
from .gate_traces import Trace

MOST_AT_ONCE = 500
MOST_FAULTS = 3
# Long enough for a waiting writer to get SQLite's lock between two batches.
PAUSE_SECONDS = 0.1

_Kind = type[Session | AccessToken]
_Moments = dict[tuple[_Kind, int | None], float]
_COLUMNS: dict[_Kind, InstrumentedAttribute[float | None]] = {
    Session: Session.last_seen_at,
    AccessToken: AccessToken.last_used_at,
}


class Uses:
    def __init__(
        self,
        context: Callable[[], AbstractContextManager[object]],
        on_fault: Callable[[Exception], None],
    ) -> None:
        self._context, self._on_fault = context, on_fault
        self._unwritten: _Moments = {}
        # The last batch, for a check that read its row just before that was written.
        self._written: _Moments = {}
        self._traces: dict[tuple[object, ...], Trace] = {}
        self._lock = threading.Lock()
        self._writer: threading.Thread | None = None

    def note(self, session_id: int | None, token_id: int | None) -> threading.Thread | None:
        """Queue a use of the session or token. Return the writer's thread if this started it."""
        key = (Session, session_id) if token_id is None else (AccessToken, token_id)
        with self._lock:
            self._unwritten[key] = clock.now()
            return self._start()

    def trace(self, trace: Trace) -> threading.Thread | None:
        """Queue an audit row, as `note` does a use."""
        with self._lock:
            self._traces.setdefault(trace.key, trace)
            return self._start()

    def _start(self) -> threading.Thread | None:
        if self._writer is not None:
            return None
        # Not a daemon: a process that is asked to stop writes what it has.
        writer = threading.Thread(target=self._write_all, name="gate uses", daemon=False)
        writer.start()
        self._writer = writer
        return writer

    def unwritten(self, session_id: int | None) -> float:
        """Return when the session was used, if that is still queued, and otherwise 0.

        The gate counts this time too, so that a busy database does not make a session look idle.
        """
        key = Session, session_id
        return self._unwritten.get(key) or self._written.get(key, 0)

    def _write_all(self) -> None:
        faults = 0
        while True:
            with self._lock:
                batch = dict(islice(self._unwritten.items(), MOST_AT_ONCE))
                traces = list(islice(self._traces.values(), MOST_AT_ONCE))
            try:
                with self._context():
                    done = _write(batch) if batch else {}
                    later = gate_traces.write(traces)
            except Exception as fault:  # The next use tries again.
                self._on_fault(fault)
                if traces and (faults := faults + 1) < MOST_FAULTS:  # These may not come again.
                    time.sleep(PAUSE_SECONDS)
                    continue
                self._writer = None
                return
            with self._lock:
                self._written = done
                for key, moment in done.items():
                    if self._unwritten[key] == moment:
                        del self._unwritten[key]
                for trace in set(traces) - set(later):
                    del self._traces[trace.key]
                if not (self._unwritten or self._traces):
                    self._writer = None
                    return
            time.sleep(PAUSE_SECONDS)


def _write(moments: _Moments) -> _Moments:
    """Write the moments, and return those that need no other try."""
    done = dict(moments)
    with transaction():
        for kind, column in _COLUMNS.items():
            rows = [{"row": row, "at": at} for (of, row), at in moments.items() if of is kind]
            if not rows:
                continue
            # To wait for one row while holding others could deadlock with a revocation.
            same, last = aliased(kind), func.coalesce(column, 0)
            free = select(same.id).where(same.id == bindparam("row"))
            change = update(kind).where(
                kind.id.in_(free.with_for_update(skip_locked=True, key_share=True)),
                (last < bindparam("at")) | (last > bindparam("at") + clock.SKEW),
            )
            db.session.connection().execute(change.values({column: bindparam("at")}), rows)
            stored = select(kind.id, last).where(kind.id.in_(row["row"] for row in rows))
            last_use.note(stored.with_only_columns(kind.user_id))
            for row, at in db.session.execute(stored):
                if at < moments[kind, row]:
                    del done[kind, row]
    return done
