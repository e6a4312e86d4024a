"""A full two-step login through the pages, beside the peers and beside Argon2id alone."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from argon2 import PasswordHasher

from . import servers
from .clients import NIDAN_FORM, LoginForm, log_in_once, timed, wrk
from .seeding import PASSWORD, SECRET, seed

ROUNDS = 7
LOGINS = 120
AT_ONCE = 6
PEER_THREADS = 4
IDLE_SECONDS = 15

PEERS = Path(__file__).parent / "peers"
PEER_FORMS = {
    "Flask-Security": ("flask_security_app", LoginForm("/login?next=/profile", "email", "user{}@example.org")),
    "django-allauth": ("allauth_app", LoginForm("/accounts/login/", "login")),
}


def measure(folder: Path) -> dict[str, dict[str, float]]:
    users = (ROUNDS + 1) * LOGINS + 1
    with ExitStack() as stack:
        running = {
            "Nidan": (stack.enter_context(servers.nidan(seed(folder / "nidan", users))), NIDAN_FORM)
        }
        python = _peers_python()
        for name, (module, form) in PEER_FORMS.items():
            (home := folder / module).mkdir()
            subprocess.run(
                [python, f"{module}.py", str(users), PASSWORD, SECRET],
                cwd=PEERS,
                env=os.environ | {"BENCH_HOME": str(home)},
                check=True,
            )
            running[name] = (
                stack.enter_context(
                    servers.granian(f"{module}:app", home, PEER_THREADS, python, PEERS)
                ),
                form,
            )

        # The contestants take turns, so that a slow minute of the machine hits them all alike.
        alone, rounds = [], {name: [] for name in running}
        for turn in range(ROUNDS + 1):
            alone.append(_argon2_alone())
            for name, (server, form) in running.items():
                rounds[name].append(logins(server, range(turn * LOGINS, (turn + 1) * LOGINS), form))

        figures = {"Argon2id alone": {"CPU ms": median(alone[1:])}}
        for name, (server, form) in running.items():
            cookies = "; ".join(
                map("=".join, log_in_once(server.port, users - 1, form).cookies.items())
            )
            counted = rounds[name][1:]  # The first round warms up.
            ratios = [cpu / base for (cpu, _), base in zip(counted, alone[1:], strict=True)]
            figures[name] = {
                "CPU ms": median(cpu for cpu, _ in counted),
                "times Argon2id": median(ratios),
                "lowest": min(ratios),
                "highest": max(ratios),
                "logins per second": median(rate for _, rate in counted),
                "profile pages per second": wrk(
                    server.port, "/profile", 5, "-H", f"Cookie: {cookies}"
                )["per second"],
            }
        time.sleep(IDLE_SECONDS)
        for name, (server, _) in running.items():
            figures[name]["idle worker MiB"] = server.worker_mib()
            figures[name]["of which its share (PSS)"] = server.worker_mib("Pss")
    return figures


def logins(
    server: servers.Server, numbers: range, form: LoginForm = NIDAN_FORM
) -> tuple[float, float]:
    """The server's CPU milliseconds for each login, and logins per second."""
    before = server.cpu_seconds()
    seconds = timed(lambda number: log_in_once(server.port, number, form), numbers, AT_ONCE)
    return 1000 * (server.cpu_seconds() - before) / len(numbers), len(numbers) / seconds


def _argon2_alone() -> float:
    """On as many cores at once as the servers use, since neighbouring cores slow each other."""
    with ProcessPoolExecutor(servers.WORKERS) as pool:
        return sum(pool.map(_verifications, [40] * servers.WORKERS)) / servers.WORKERS


def _verifications(count: int) -> float:
    hasher = PasswordHasher(time_cost=2, memory_cost=19456, parallelism=1)
    stored = hasher.hash(PASSWORD)
    hasher.verify(stored, PASSWORD)
    started = time.process_time()
    for _ in range(count):
        hasher.verify(stored, PASSWORD)
    return 1000 * (time.process_time() - started) / count


def _peers_python() -> Path:
    environment = Path(__file__).parent / ".venv"
    if not environment.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    python = environment / "bin/python"
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", "--requirement", PEERS / "requirements.txt"],
        check=True,
    )
    return python
