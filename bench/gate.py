"""The gate's check, beside a bare Flask route under Granian's WSGI, and on both databases."""

from contextlib import ExitStack
from pathlib import Path
from statistics import median

from app.cli.serve import THREADS
from tests.support.postgres import Postgres

from . import servers
from .clients import GATE, gate_script, log_in_once, wrk
from .page import Figures, number, table
from .seeding import seed

SESSIONS = 10_000
ROUNDS = 5
SECONDS = 3
TRIAL = {"SESSIONS": 100, "ROUNDS": 1, "SECONDS": 1}


def measure(folder: Path) -> dict[str, object]:
    with ExitStack() as stack:
        postgres = Postgres(durable=True)
        stack.callback(postgres.remove)
        targets = {}
        for name, url in {
            "The gate": "",
            "The gate on PostgreSQL": postgres.new_database(),
        }.items():
            nidan = stack.enter_context(servers.nidan(seed(folder / name, SESSIONS, url)))
            script = gate_script(folder, log_in_once(nidan.port, 0).gate_cookie_name, SESSIONS)
            targets[name] = nidan, GATE, script
        # With Nidan's own number of threads, and with one, at which a bare route is fastest.
        for threads in (THREADS, 1):
            bare = stack.enter_context(servers.granian("bench.hello:app", folder, threads))
            targets[f"A bare Flask route, threads: {threads}"] = bare, "/", script
        rounds = [
            {name: _round(*target, postgres) for name, target in targets.items()}
            for _ in range(ROUNDS)
        ]
    return {
        name: {
            **{figure: median(turn[name][figure] for turn in rounds) for figure in rounds[0][name]},
            "The gate's rate to it": median(
                turn["The gate"]["Requests/s"] / turn[name]["Requests/s"] for turn in rounds
            ),
            "Its CPU to the gate's": median(
                turn[name]["CPU µs"] / turn["The gate"]["CPU µs"] for turn in rounds
            ),
        }
        for name in targets
    }


def blocks(figures: Figures) -> dict[str, str]:
    rate = number(figures["The gate"]["Requests/s"])
    return {"gate": table("", figures), "gate headline": f"The gate makes {rate} checks a second."}


def _round(server: servers.Server, path: str, script: Path, postgres: Postgres) -> dict[str, float]:
    """Load one server. The CPU time of a request counts the database's too."""
    postmaster = int((postgres.folder / "data/postmaster.pid").read_text().split()[0])
    before = server.cpu_seconds() + servers.cpu_seconds_of(postmaster)
    figures = wrk(server.port, path, SECONDS, "-s", script)
    spent = server.cpu_seconds() + servers.cpu_seconds_of(postmaster) - before
    return figures | {"CPU µs": 1e6 * spent / (figures["Requests/s"] * SECONDS)}
