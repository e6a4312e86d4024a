"""100,000 users beside 1,000,000, on SQLite and on PostgreSQL."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from tests.support.postgres import Postgres

from . import login, servers
from .clients import GATE, Browser, gate_script, log_in_once, wrk
from .page import Figures, table
from .seeding import seed
from .servers import run_command

SIZES = (100_000, 1_000_000)
SMALL, LARGE = (f"{size:,}" for size in SIZES)
# What the manual's large site asks each second, and the row that says what one costs.
PEAK_HOUR = {"Logins": ("Login, ms", 56), "Gate checks": ("Gate, ms", 10_000)}
ROUNDS = 5
LOGINS = 100
TRIAL = {"SIZES": (200, 400), "ROUNDS": 1, "LOGINS": 10}
LISTS = {"User list": "/admin/users", "Audit log": "/admin/audit"}
# The hardest cases of each filter. The slowest is reported.
FILTERS = [
    "/admin/users?q=no-such-name",
    "/admin/users?group=staff",
    "/admin/users?group=team7",
    "/admin/users?role=sysadmin",
    "/admin/users?enrolled=no",
    "/admin/users?blocked=yes",
    "/admin/audit?subject=user7",
    "/admin/audit?event=enrolled&address=127.0.0.1",
    "/admin/audit?event=login&actor=user7",
    "/admin/audit?after=1000",
    "/admin/groups",
    "/admin/groups/show?name=team7",
]


def measure(folder: Path) -> dict[str, object]:
    postgres = Postgres(durable=True)
    try:
        return {
            "SQLite": _on(folder / "sqlite", str),
            "PostgreSQL": _on(folder / "postgresql", postgres.new_database),
        }
    finally:
        postgres.remove()


def blocks(figures: Figures) -> dict[str, str]:
    large, cores = figures["PostgreSQL"], os.cpu_count() or 1
    needs = {
        name: {"A second": rate, "Cores": rate * large[row][LARGE] / 1000 * cores}
        for name, (row, rate) in PEAK_HOUR.items()
    }
    return {
        "scale": "\n\n".join(table(database, rows) for database, rows in figures.items()),
        "sizing": table("At the peak", needs),
    }


def _row(small: float, large: float) -> Figures:
    return {SMALL: small, LARGE: large, "Ratio": large / small}


def _on(folder: Path, new_database: Callable[[], str]) -> dict[str, object]:
    sites = {size: seed(folder / str(size), size, new_database()) for size in SIZES}
    figures: dict[str, object] = {}
    with ExitStack() as stack:
        running = {size: stack.enter_context(servers.nidan(sites[size])) for size in SIZES}
        admins = {size: log_in_once(running[size].port, 0) for size in SIZES}
        rounds = [
            {size: _round(folder, running[size], admins[size], size, turn) for size in SIZES}
            for turn in range(ROUNDS + 1)
        ][1:]
        for name in rounds[0][SIZES[0]]:
            small, large = ([turn[size][name] for turn in rounds] for size in SIZES)
            ratio = median(b / a for a, b in zip(small, large, strict=True))
            figures[name] = _row(median(small), median(large)) | {"Ratio": ratio}
        figures["Slowest filter, ms"] = _row(
            *(max(page_ms(admins[size], path, 3) for path in FILTERS) for size in SIZES)
        )
        archives = {size: folder / f"{size}.backup" for size in SIZES}
        runs = {
            "Backup": [run_command(sites[size], "backup", archives[size]) for size in SIZES],
            "Key rotation": [run_command(sites[size], "keys", "rotate") for size in SIZES],
        }
    runs["Restore"] = [
        run_command(
            {"NIDAN_HOME": str(folder / f"restored{size}"), "NIDAN_DATABASE_URL": new_database()},
            "restore",
            archives[size],
        )
        for size in SIZES
    ]
    for name, both in runs.items():
        for unit in both[0]:
            figures[f"{name}, {unit}"] = _row(*(run[unit] for run in both))
    databases = [folder / str(size) / "nidan.db" for size in SIZES]
    for name, files in {"Backup": list(archives.values()), "Database": databases}.items():
        if files[0].exists():
            figures[f"{name} file, MiB"] = _row(*(file.stat().st_size / 2**20 for file in files))
    return figures


def _round(
    folder: Path, server: servers.Server, admin: Browser, size: int, turn: int
) -> dict[str, float]:
    """Time each kind of request, all in milliseconds for one, so that more is slower."""
    script = gate_script(folder, admin.gate_cookie_name, size)
    _cpu, rate = login.logins(server, range(1 + turn, size, size // LOGINS))
    return {
        "Login, ms": 1000 / rate,
        "Gate, ms": 1000 / wrk(server.port, GATE, 3, "-s", script)["Requests/s"],
        **{f"{name}, ms": page_ms(admin, path, 30) for name, path in LISTS.items()},
    }


def page_ms(admin: Browser, path: str, times: int) -> float:
    taken = []
    for _ in range(times):
        started = time.monotonic()
        if admin.request(path) != 200:
            raise RuntimeError(f"{admin.status} at {path}")
        taken.append(1000 * (time.monotonic() - started))
    admin.close()
    return median(taken)
