"""A full two-step login through the pages, beside the peers, with both builds of Argon2."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache, partial
from pathlib import Path
from statistics import mean, median, quantiles

from . import builds, servers
from .clients import NIDAN_FORM, Browser, LoginForm, log_in_once, timed, wrk
from .page import Figures, table
from .passkeys import Passkeys
from .seeding import PASSWORD, SECRET, seed

ROUNDS = 12
LOGINS = 36
# Before each turn, untimed: a server that has been waiting has given its memory back.
WARM_UP = 12
AT_ONCE = 6
PEER_THREADS = 4
IDLE_SECONDS = 35  # Granian ends a peer's thread that has been idle for 30.
TRIAL = {"ROUNDS": 2, "LOGINS": 6, "WARM_UP": 2, "IDLE_SECONDS": 0}

FLOOR = "Bare Flask"
FAST_HASH = "Argon2id, fast build"
PEERS_FOLDER = Path(__file__).parent / "peers"
PEERS = {
    "Flask-Security": (
        "flask_security_app",
        LoginForm("/login?next=/profile", "email", "user{}@example.org"),
    ),
    "django-allauth": ("allauth_app", LoginForm("/accounts/login/", "login")),
}
AS_INSTALLED = ("Nidan", *PEERS)


def measure(folder: Path) -> dict[str, dict[str, float]]:
    """Every ratio is to the wheel's hash, whichever build the server has."""
    users = (ROUNDS + 1) * (WARM_UP + LOGINS) + 1
    wheel = builds.install(fast=False)
    fast = builds.install(fast=True)
    with ExitStack() as stack:
        running = {}
        for name, (build, start, form) in _servers(folder, users, wheel, fast).items():
            with builds.using(build):
                running[name] = stack.enter_context(start), form
        fresh = {name: _after_one_page(*running[name]) for name in AS_INSTALLED}
        timers = [stack.enter_context(builds.timer(build)) for build in (wheel, fast)]

        figures = _rounds(running, *timers)
        time.sleep(IDLE_SECONDS)
        for name in AS_INSTALLED:
            server, form = running[name]
            figures[name] |= {
                "Fresh worker, MiB": fresh[name],
                "Idle worker, MiB": server.worker_mib(),
                "Its PSS": server.worker_mib("Pss"),
                "Logged-in pages/s": _profile_pages(server, users - 1, form),
            }
    return figures


def blocks(figures: Figures) -> dict[str, str]:
    ours, peers = figures["Nidan"], [f"{figures[name]['CPU ms']:.0f} for {name}" for name in PEERS]
    return {
        "login": table("", figures),
        "login headline": (
            f"Nidan serves {ours['Logins/s']:.0f} two-step logins a second. "
            f"Each takes {ours['CPU ms']:.0f} ms of CPU, against {' and '.join(peers)}, "
            f"each as it installs. An idle worker takes {ours['Idle worker, MiB']:.0f} MiB."
        ),
    }


def _servers(
    folder: Path, users: int, wheel: Path, fast: Path
) -> dict[str, tuple[Path, AbstractContextManager[servers.Server], LoginForm]]:
    """Return each server's build, its start and its form. A bare name is as that app installs."""
    floor = servers.granian("bench.floor:app", folder, PEER_THREADS)
    found = {
        f"{FLOOR}, fast build": (fast, floor, NIDAN_FORM),
        "Nidan": (fast, servers.nidan(seed(folder / "nidan", users)), NIDAN_FORM),
        "Nidan, wheel": (wheel, servers.nidan(seed(folder / "nidan-wheel", users)), NIDAN_FORM),
    }
    with_passkeys = seed(folder / "nidan-passkeys", users)
    found["Nidan, passkey alone"] = (
        fast,
        servers.nidan(with_passkeys),
        Passkeys(with_passkeys, users),
    )
    for name, (module, form) in PEERS.items():
        for label, build in ((f"{name}, fast build", fast), (name, wheel)):
            found[label] = build, _peer(module, folder / f"{module}-{build.name}", users), form
    return found


def _rounds(
    running: dict[str, tuple[servers.Server, LoginForm]],
    time_wheel: Callable[[], float],
    time_fast: Callable[[], float],
) -> dict[str, dict[str, float]]:
    """Log in by short turns, each between two timings of the hash, as a machine's pace changes."""
    alone, rounds = [time_wheel()], {name: [] for name in (FAST_HASH, *running)}
    for turn in range(ROUNDS + 1):
        numbers = range(turn * (WARM_UP + LOGINS), (turn + 1) * (WARM_UP + LOGINS))
        for name in rounds:
            if name == FAST_HASH:
                cpu, rate = time_fast(), 0.0
            else:
                server, form = running[name]
                logins(server, numbers[:WARM_UP], form)
                cpu, rate = logins(server, numbers[WARM_UP:], form)
            alone.append(time_wheel())
            if turn:  # The first one warms up.
                rounds[name].append((cpu, cpu / mean(alone[-2:]), rate))

    figures = {"Argon2id, wheel": {"CPU ms": median(alone)}}
    for name, turns in rounds.items():
        cpus, ratios, rates = zip(*turns, strict=True)
        lower, middle, upper = quantiles(ratios)
        figures[name] = {
            "CPU ms": median(cpus),
            "In hashes": middle,
            "Quartiles": f"{lower:.2f}–{upper:.2f}",
        }
        if name in running:
            figures[name]["Logins/s"] = median(rates)
    return figures


def _peer(module: str, home: Path, users: int) -> AbstractContextManager[servers.Server]:
    home.mkdir()
    subprocess.run(
        [peers_python(), f"{module}.py", str(users), PASSWORD, SECRET],
        cwd=PEERS_FOLDER,
        env=os.environ | {"BENCH_HOME": str(home)},
        check=True,
    )
    return servers.granian(f"{module}:app", home, PEER_THREADS, peers_python(), PEERS_FOLDER)


def _after_one_page(server: servers.Server, form: LoginForm) -> float:
    browser = Browser(server.port)
    browser.request(form.path)
    browser.close()
    return server.worker_mib()


def _profile_pages(server: servers.Server, number: int, form: LoginForm) -> float:
    cookies = "; ".join(map("=".join, log_in_once(server.port, number, form).cookies.items()))
    return wrk(server.port, "/profile", 4, "-H", f"Cookie: {cookies}")["Requests/s"]


def logins(
    server: servers.Server, numbers: range, form: LoginForm | Passkeys = NIDAN_FORM
) -> tuple[float, float]:
    """Return the server's CPU milliseconds for each login, and logins per second."""
    log_in = form.log_in if isinstance(form, Passkeys) else partial(log_in_once, form=form)
    before = server.cpu_seconds()
    seconds = timed(partial(log_in, server.port), numbers, AT_ONCE)
    return 1000 * (server.cpu_seconds() - before) / len(numbers), len(numbers) / seconds


@cache
def peers_python() -> Path:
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
