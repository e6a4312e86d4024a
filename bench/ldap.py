"""Syncs of a large OpenLDAP while someone keeps logging in, and logins while it is out."""

import hashlib
import sqlite3
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from itertools import count
from pathlib import Path

from app.accounts.ldap import status
from tests.support.directories import OpenLdap
from tests.support.ldap_servers import Slapd, ldif

from . import servers
from .allocator import nidan_after
from .clients import log_in_once
from .page import Figures, table
from .seeding import APP_URL, seed

# Users and groups. The smaller size shows how time and memory grow.
SIZES = ((12_500, 500), (50_000, 2000))
LOCAL_USERS = 2000
TEAMS_OF_A_USER = 4
# No one logs in to these, since a hash's memory would hide the difference.
QUIET_WORKERS = {
    "The first again, by a worker": servers.NIDAN,
    "By a worker that does not trim its heap": nidan_after("allocator.trim = lambda: None"),
}
TRIAL = {"SIZES": ((200, 100),), "LOCAL_USERS": 500}


def measure(folder: Path) -> Figures:
    syncs: Figures = {}
    for users, groups in SIZES:
        server = Slapd(folder / f"slapd{users}", _records(users, groups))
        try:
            site = _Site(folder / f"site{users}", server)
            size = f"{users:,} users in {groups:,} groups"
            syncs |= {f"{size}, {kind}": row for kind, row in site.by_command().items()}
            if (users, groups) == SIZES[-1]:
                for name, command in QUIET_WORKERS.items():
                    syncs[name] = _Site(folder / name, server).by_quiet_worker(command)
                site = _Site(folder / "worker", server)
                syncs["By a worker, beside logins"], outage = site.by_worker()
        finally:
            server.stop()
    return {"syncs": syncs, "outage": outage}


def blocks(figures: Figures) -> dict[str, str]:
    syncs, outage = figures["syncs"], figures["outage"]
    return {"ldap": f"{table('Sync', syncs)}\n\n{table('The directory is', outage)}"}


def _records(users: int, groups: int) -> Iterator[str]:
    """Each user is in four teams, the departments above those, and one group of everyone."""
    dns = [f"uid=member{n},ou=people,{Slapd.base}" for n in range(users)]
    for n, dn in enumerate(dns):
        account = OpenLdap.account(f"member{n}", "unused")
        yield ldif(dn, mail=f"member{n}@example.org", displayName=f"会員 {n}", **account)
    teams = groups * 19 // 20
    members: list[list[str]] = [[] for _group in range(groups - 1)] + [dns]
    for n, dn in enumerate(dns):
        for team in {(n + turn * 97) % teams for turn in range(TEAMS_OF_A_USER)}:
            members[team].append(dn)
    names = [f"cn=group{n},ou=groups,{Slapd.base}" for n in range(groups)]
    for team in range(teams):
        members[teams + team % (groups - teams - 1)].append(names[team])
    for n, (dn, listed) in enumerate(zip(names, members, strict=True)):
        yield ldif(dn, objectClass="groupOfNames", cn=f"group{n}", member=listed)


class _Site:
    def __init__(self, folder: Path, directory: Slapd) -> None:
        self._directory, self._database = directory, folder / "nidan/nidan.db"
        self._local = seed(folder / "nidan", LOCAL_USERS)
        settings = OpenLdap(directory).settings
        self._environment = self._local | {f"NIDAN_{key}": text for key, text in settings.items()}
        self._numbers = count()

    def by_command(self) -> dict[str, object]:
        # This server knows no directory, so that it leaves the first sync to the command.
        with servers.nidan(self._local) as server:

            def sync() -> dict[str, float]:
                return servers.run_command(self._environment, "directory", "sync")

            first, before = self._beside_logins(server, sync), self._rows()
            second = self._beside_logins(server, sync)
        return {"first": first, "no change": second | {"rows changed": len(self._rows() ^ before)}}

    def _first_sync(self, server: servers.Server) -> dict[str, float]:
        started = time.monotonic()
        while not self._query(f"SELECT 1 FROM site_values WHERE name = '{status.NAME}'"):
            time.sleep(0.2)
        return {"seconds": time.monotonic() - started, "peak MiB": server.worker_mib("VmHWM")}

    def by_quiet_worker(self, command: tuple[str, ...]) -> dict[str, float]:
        with servers.nidan(self._environment, command) as server:
            first = self._first_sync(server)
            time.sleep(1)
            return first | {"MiB after": server.worker_mib()}

    def by_worker(self) -> tuple[dict[str, float], dict[str, object]]:
        with servers.nidan(self._environment) as server:
            first = self._beside_logins(server, lambda: self._first_sync(server))
            outage = {"up": self._pace(server, 0)}
            self._directory.freeze()
            outage["silent"] = self._pace(server, 32)
            self._directory.stop()
            outage["stopped"] = self._pace(server, 32)
        return first, outage

    def _beside_logins(
        self, server: servers.Server, work: Callable[[], dict[str, float]]
    ) -> dict[str, float]:
        with ThreadPoolExecutor(1) as background:
            working, waits = background.submit(work), []
            while not working.done():
                waits.append(self._log_in(server))
                time.sleep(0.2)
            return working.result() | {"slowest login s": max(waits, default=0)}

    def _log_in(self, server: servers.Server) -> float:
        started = time.monotonic()
        log_in_once(server.port, next(self._numbers) % LOCAL_USERS)
        return time.monotonic() - started

    def _pace(self, server: servers.Server, knocking: int) -> dict[str, float]:
        """Time local logins and the gate while some directory users each try every second."""
        over = threading.Event()
        body = '{"username": "member0", "password": "unused"}'
        json = {"Content-Type": "application/json"}

        def knock(number: int) -> None:
            over.wait(number / knocking)
            while not over.is_set():
                _ask(server, 503, "/rest/tsv/1.0/authenticate", json, body)
                over.wait(1)

        with ThreadPoolExecutor(knocking + 1) as pool:
            knockers = [pool.submit(knock, number) for number in range(knocking)]
            logins, gates, end = [], [], time.monotonic() + 4
            try:
                while time.monotonic() < end:
                    logins.append(self._log_in(server))
                    gates.append(
                        _ask(server, 401, "/api/authz/auth-request", {"X-Original-URL": APP_URL})
                    )
                    time.sleep(0.05)
            finally:
                over.set()
            for knocker in knockers:
                knocker.result()
        return {
            "local login ms": 1000 * statistics.median(logins),
            "slowest local login ms": 1000 * max(logins),
            "gate ms": 1000 * statistics.median(gates),
        }

    def _rows(self) -> set[bytes]:
        """Return a digest of each row that a sync could write, apart from its own two of state."""
        queries = (
            "SELECT * FROM users WHERE directory_id IS NOT NULL",
            "SELECT * FROM audit_events WHERE actor LIKE 'nidan/%'",
            *(f"SELECT * FROM {table}" for table in ("groups", "memberships", "ldap_accounts")),
        )
        rows = (row for query in queries for row in self._query(query))
        return {hashlib.md5(repr(row).encode()).digest() for row in rows}

    def _query(self, query: str) -> list[tuple[object, ...]]:
        with closing(sqlite3.connect(self._database, timeout=30)) as connection:
            return connection.execute(query).fetchall()


def _ask(
    server: servers.Server, expected: int, path: str, headers: dict[str, str], body: str = ""
) -> float:
    started = time.monotonic()
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        connection.request("POST" if body else "GET", path, body or None, headers)
        answer = connection.getresponse().status
    if answer != expected:
        raise SystemExit(f"{path} answered {answer}, not {expected}")
    return time.monotonic() - started
