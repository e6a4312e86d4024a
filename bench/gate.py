"""The gate's check, beside a bare Flask route."""

from contextlib import ExitStack
from pathlib import Path
from statistics import median

from app.cli.serve import THREADS

from . import servers
from .clients import GATE, gate_script, log_in_once, wrk
from .seeding import seed

SESSIONS = 10_000
ROUNDS = 5
SECONDS = 4


def measure(folder: Path) -> dict[str, object]:
    with ExitStack() as stack:
        nidan = stack.enter_context(servers.nidan(seed(folder / "nidan", SESSIONS)))
        script = gate_script(folder, log_in_once(nidan.port, 0).gate_cookie_name, SESSIONS)
        # With Nidan's own number of threads, and with one, at which a bare route is fastest.
        targets = {"gate": (nidan, GATE)} | {
            f"bare route, threads {threads}": (
                stack.enter_context(servers.granian("bench.hello:app", folder, threads)),
                "/",
            )
            for threads in (THREADS, 1)
        }
        rounds = [
            {
                name: wrk(server.port, path, SECONDS, "-s", script)
                for name, (server, path) in targets.items()
            }
            for _ in range(ROUNDS)
        ]
    return {
        name: {
            "per second": median(turn[name]["per second"] for turn in rounds),
            "p99 ms": median(turn[name]["p99 ms"] for turn in rounds),
            "gate to this": median(
                turn["gate"]["per second"] / turn[name]["per second"] for turn in rounds
            ),
        }
        for name in targets
    }
