"""A full two-step login through the pages, beside the peers and beside Argon2id alone."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from pathlib import Path
from statistics import mean, median, quantiles

from argon2 import PasswordHasher

from . import servers
from .clients import NIDAN_FORM, Browser, LoginForm, log_in_once, timed, wrk
from .seeding import PASSWORD, SECRET, seed

ROUNDS = 20
LOGINS = 48
AT_ONCE = 6
PEER_THREADS = 4
IDLE_SECONDS = 35  # Granian ends a thread that has been idle for 30.

FLOOR = "Bare Flask"
PEERS_FOLDER = Path(__file__).parent / "peers"
PEERS = {
    "Flask-Security": (
        "flask_security_app",
        LoginForm("/login?next=/profile", "email", "user{}@example.org"),
    ),
    "django-allauth": ("allauth_app", LoginForm("/accounts/login/", "login")),
}


def measure(folder: Path) -> dict[str, dict[str, float]]:
    users = (ROUNDS + 1) * LOGINS + 1
    with ExitStack() as stack:
        starts = {
            FLOOR: (servers.granian("bench.floor:app", folder, PEER_THREADS), NIDAN_FORM),
            "Nidan": (servers.nidan(seed(folder / "nidan", users)), NIDAN_FORM),
            **{
                name: (_peer(module, folder, users), form) for name, (module, form) in PEERS.items()
            },
        }
        running = {
            name: (stack.enter_context(start), form) for name, (start, form) in starts.items()
        }

        fresh = {name: _after_one_page(*running[name]) for name in running}

        # Short turns, each between two measures of the hash: a shared machine's pace changes.
        alone, rounds = [_argon2_alone()], {name: [] for name in running}
        for turn in range(ROUNDS + 1):
            for name, (server, form) in running.items():
                cpu, rate = logins(server, range(turn * LOGINS, (turn + 1) * LOGINS), form)
                alone.append(_argon2_alone())
                if turn:  # The first one warms up.
                    rounds[name].append((cpu, cpu / mean(alone[-2:]), rate))

        figures = {"Argon2id alone": {"CPU ms": median(alone)}}
        for name, turns in rounds.items():
            cpus, ratios, rates = zip(*turns, strict=True)
            lower, middle, upper = quantiles(ratios)
            figures[name] = {
                "CPU ms": median(cpus),
                "times Argon2id": middle,
                "lower quartile": lower,
                "upper quartile": upper,
                "logins per second": median(rates),
            }
        del running[FLOOR]
        time.sleep(IDLE_SECONDS)
        for name, (server, form) in running.items():
            figures[name] |= {
                "fresh worker MiB": fresh[name],
                "idle worker MiB": server.worker_mib(),
                "of which its share (PSS)": server.worker_mib("Pss"),
                "profile pages per second": _profile_pages(server, users - 1, form),
            }
    return figures


def _peer(module: str, folder: Path, users: int) -> AbstractContextManager[servers.Server]:
    (home := folder / module).mkdir()
    subprocess.run(
        [_peers_python(), f"{module}.py", str(users), PASSWORD, SECRET],
        cwd=PEERS_FOLDER,
        env=os.environ | {"BENCH_HOME": str(home)},
        check=True,
    )
    return servers.granian(f"{module}:app", home, PEER_THREADS, _peers_python(), PEERS_FOLDER)


def _after_one_page(server: servers.Server, form: LoginForm) -> float:
    browser = Browser(server.port)
    browser.request(form.path)
    browser.close()
    return server.worker_mib()


def _profile_pages(server: servers.Server, number: int, form: LoginForm) -> float:
    cookies = "; ".join(map("=".join, log_in_once(server.port, number, form).cookies.items()))
    return wrk(server.port, "/profile", 5, "-H", f"Cookie: {cookies}")["per second"]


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
        return sum(pool.map(_verifications, [12] * servers.WORKERS)) / servers.WORKERS


def _verifications(count: int) -> float:
    hasher = PasswordHasher(time_cost=2, memory_cost=19456, parallelism=1)
    stored = hasher.hash(PASSWORD)
    hasher.verify(stored, PASSWORD)
    started = time.process_time()
    for _ in range(count):
        hasher.verify(stored, PASSWORD)
    return 1000 * (time.process_time() - started) / count


@cache
def _peers_python() -> Path:
    environment = Path(__file__).parent / ".venv"
    if not environment.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    python = environment / "bin/python"
    subprocess.run(
        [
            python,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--requirement",
            PEERS_FOLDER / "requirements.txt",
        ],
        check=True,
    )
    return python
