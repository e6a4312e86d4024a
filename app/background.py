"""Each worker's threads for mail, logouts, syncs and housekeeping, in place of cron jobs."""

import logging
import threading
from collections.abc import Callable
from functools import partial

from flask import Flask

from .accounts import hashing
from .primitives import clock
from .store import heartbeat
from .upkeep import chores, housekeeping

SWEEP_EVERY = 10 * clock.MINUTE
IDLE_SECONDS = 1
# Long enough for a waiting writer to get SQLite's lock between two batches.
BUSY_SECONDS = 0.1
FAULT_SECONDS = 5

log = logging.getLogger("nidan")


def start(app: Flask) -> None:
    jobs: dict[str, Callable[[], bool]] = {
        lane: partial(chores.do_due, lane) for lane in chores.LANES
    }
    jobs["housekeeping"] = _Housekeeper()
    if not app.extensions["settings"].uses_sqlite:
        jobs["heartbeat"] = _beat
    for name, job in jobs.items():
        # Not a daemon: a process that is asked to stop finishes the mail that it is sending.
        threading.Thread(target=_repeat, args=[app, job], name=name, daemon=False).start()
    if app.extensions["settings"].ldap_url:
        from .ldap_sync import sync

        # A daemon: a sync may take a minute, and the next one finishes what this one leaves.
        threading.Thread(
            target=_repeat, args=[app, sync.run_if_due], name="directory", daemon=True
        ).start()


def _beat() -> bool:
    heartbeat.beat()
    return False


class _Housekeeper:
    def __init__(self) -> None:
        self._swept_at = 0.0

    def __call__(self) -> bool:
        hashing.release_memory_if_idle()
        if abs(clock.now() - self._swept_at) < SWEEP_EVERY:
            return False
        if not (more := housekeeping.sweep()):
            self._swept_at = clock.now()
        return more


def _repeat(app: Flask, job: Callable[[], bool]) -> None:
    """Run the job until the process stops. It returns True while more work is waiting."""
    main = threading.main_thread()
    while main.is_alive():
        try:
            with app.app_context():
                pause = BUSY_SECONDS if job() else IDLE_SECONDS
        except Exception as error:  # The next round may find the database, or the disk, back.
            log.error("Background work failed: %r", getattr(error, "orig", error))
            pause = FAULT_SECONDS
        main.join(pause)
