"""What keeps an idle worker small. Its size is measured in bench/."""

import asyncio
import sqlite3
import subprocess
import sys
import threading

import pytest

from app.accounts import hashing
from app.http import threads
from app.store.database import db
from tests.support.programs import ROOT, run_coroutine
from tests.support.server import process_environment

_SERVE_A_PAGE = """
import sys
import app.cli.serve
from app.upkeep import chores

site = app.create_app(greet=False, chores=False)
assert site.test_client().get("/login").status_code == 200
with site.app_context():
    chores.do_due()
print(*sys.modules)
"""


def test_a_worker_loads_no_importer_catalog_reader_or_mail_parser_unasked(site):
    command = [sys.executable, "-c", _SERVE_A_PAGE]
    loaded = subprocess.check_output(command, env=process_environment(site), cwd=ROOT, text=True)
    large = {"babel.messages", "alembic", "email.headerregistry", "app.importing.plans"}
    large.add("app.ldap_sync.sync")
    assert large & set(loaded.split()) == set()


def test_spare_threads_end_and_come_back(monkeypatch):
    monkeypatch.setattr(threads, "IDLE_SECONDS", 0.01)
    pool, used, ended = threads.Threads(4), set(), threading.Semaphore(0)
    work = threads.Threads._work_until_spare
    monkeypatch.setattr(pool, "_work_until_spare", lambda: (work(pool), ended.release()))

    async def four_at_once():
        together = threading.Barrier(4, timeout=10)
        jobs = [pool.run(lambda: used.add(together.wait())) for _ in range(4)]
        await asyncio.gather(*jobs)

    for _round in range(2):
        run_coroutine(four_at_once())
        assert all(ended.acquire(timeout=10) for _ in range(2))
    assert used == {0, 1, 2, 3}


def test_spare_connections_are_closed_once_logins_pause(site, visitor, user, monkeypatch):
    visitor.log_in(user)
    monkeypatch.setattr(hashing, "IDLE_SECONDS", -1)
    with site.context():
        spare, in_use = db.engine.raw_connection(), db.engine.raw_connection()
        closed = spare.driver_connection
        spare.close()
        hashing.release_memory_if_idle()
        assert in_use.cursor().execute("SELECT 1").fetchone() == (1,)
        with pytest.raises(sqlite3.ProgrammingError, match="closed"):
            closed.execute("SELECT 1")
    assert visitor.logged_in
