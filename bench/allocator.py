"""What each call to glibc's allocator saves: the server as it is, beside servers without one."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from app.accounts.hashing import IDLE_SECONDS

from . import builds, servers
from .login import WARM_UP, logins
from .page import Figures, table
from .seeding import seed

ROUNDS = 7
LOGINS = 36
TRIAL = {"ROUNDS": 1, "LOGINS": 6}
# Each call, and a statement that takes it out of a server.
CALLS = {
    "One heap for all threads": "del allocator._OPTIONS[allocator._M_ARENA_MAX]",
    "Keeping freed memory": "allocator._OPTIONS = {allocator._M_ARENA_MAX: 1}",
    "Trimming once logins pause": "allocator.trim = lambda: None",
}
WITH_ALL = "Nothing"


def nidan_after(statement: str) -> tuple[str, ...]:
    imports = "from app.cli import main; from app.primitives import allocator"
    return sys.executable, "-c", f"{imports}; {statement}; main()"


def measure(folder: Path) -> Figures:
    commands = {WITH_ALL: servers.NIDAN} | {name: nidan_after(CALLS[name]) for name in CALLS}
    each = WARM_UP + LOGINS
    with ExitStack() as stack, builds.using(builds.install(fast=True)):
        running = {
            name: stack.enter_context(servers.nidan(seed(folder / name, ROUNDS * each), command))
            for name, command in commands.items()
        }
        cpu: dict[str, list[float]] = {name: [] for name in running}
        for turn in range(ROUNDS):
            numbers = range(turn * each, (turn + 1) * each)
            for name, server in running.items():
                logins(server, numbers[:WARM_UP])
                cpu[name].append(logins(server, numbers[WARM_UP:])[0])
        time.sleep(2 * IDLE_SECONDS)
        return {
            name: {
                "A login's CPU, ms": median(cpu[name]),
                "Ratio": median(a / b for a, b in zip(cpu[name], cpu[WITH_ALL], strict=True)),
                "Peak worker, MiB": server.worker_mib("VmHWM"),
                "Idle worker, MiB": server.worker_mib(),
            }
            for name, server in running.items()
        }


def blocks(figures: Figures) -> dict[str, str]:
    return {"allocator": table("Left out", figures)}
