"""Both builds of Argon2, each in a folder of its own, and the time that a hash takes with each.

A process gets one through PYTHONPATH, whichever the environment has installed.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from statistics import mean
from unittest import mock

from app.primitives import argon2_build

from .servers import WORKERS

_KEPT = Path(__file__).parent / "results/argon2"
# For each line that it reads, it prints the milliseconds of CPU that a verification takes.
_TIMER = """
import argon2, sys, time
hasher = argon2.PasswordHasher(time_cost=2, memory_cost=19456, parallelism=1)
stored = hasher.hash("password")
for _ in sys.stdin:
    hasher.verify(stored, "password")
    started = time.process_time()
    for _ in range(8):
        hasher.verify(stored, "password")
    print(1000 * (time.process_time() - started) / 8, flush=True)
"""


def install(*, fast: bool) -> Path:
    """Build it once. Where `make run` would keep the wheel, the fast build is the wheel too."""
    folder = _KEPT / f"{'fast' if fast else 'wheel'}-{version(argon2_build.PACKAGE)}"
    if not folder.exists():
        command = argon2_build.pip_install(fast=fast and argon2_build.could_be_fast())
        subprocess.run([*command, "--quiet", "--target", folder], check=True)
    return folder


def using(build: Path) -> AbstractContextManager[object]:
    """Have the processes that start in here use this build."""
    return mock.patch.dict(os.environ, PYTHONPATH=str(build))


@contextmanager
def timer(build: Path) -> Iterator[Callable[[], float]]:
    """Yield a function that times a hash, in CPU milliseconds.

    It hashes on as many cores at once as the servers use, since neighbouring cores slow each other.
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with ExitStack() as stack:
        with using(build):
            processes = [
                stack.enter_context(subprocess.Popen([sys.executable, "-c", _TIMER], **pipes))
                for _ in range(WORKERS)
            ]

        def milliseconds() -> float:
            for process in processes:
                process.stdin.write("\n")
            return mean(float(process.stdout.readline()) for process in processes)

        yield milliseconds
