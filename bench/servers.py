"""Servers under measurement: each on granian with two workers."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from tests.support.programs import ROOT, Program, free_port, is_listening

from .seeding import PASSWORD

WORKERS = 2
NIDAN = (sys.executable, "-m", "app")


class Server:
    def __init__(self, program: Program, port: int) -> None:
        self.program, self.port = program, port

    def cpu_seconds(self) -> float:
        return cpu_seconds_of(self.program.process.pid)

    def worker_mib(self, field: str = "VmRSS") -> float:
        """Measure the largest worker. VmHWM is the peak; Pss counts a shared page in part."""
        return max(mib_of(process, field) for process in _family_of(self.program.process.pid)[1:])


def _family_of(pid: int) -> list[Path]:
    tasks = Path(f"/proc/{pid}/task").iterdir()
    children = [child for task in tasks for child in (task / "children").read_text().split()]
    return [Path(f"/proc/{number}") for number in (pid, *children)]


def cpu_seconds_of(pid: int) -> float:
    """Return the user and system time of a process and its children, ended ones included."""
    ticks = 0
    for process in _family_of(pid):
        with suppress(OSError):  # It has just ended.
            ticks += sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def mib_of(process: Path, field: str) -> float:
    return (
        int(
            (process / ("smaps_rollup" if field == "Pss" else "status"))
            .read_text()
            .partition(f"{field}:")[2]
            .split()[0]
        )
        / 1024
    )


@contextmanager
def _serving(
    command: Sequence[object], folder: Path, cwd: Path, environment: dict[str, str]
) -> Iterator[Server]:
    port = free_port()
    program = Program(
        [*command, "--workers", WORKERS, "--port", port],
        folder / f"log{port}",
        cwd=cwd,
        env=os.environ | environment,
    )
    try:
        listener = f":{port:04X} 00000000:0000 0A"
        program.wait_for(
            lambda: (
                is_listening(port) and Path("/proc/net/tcp").read_text().count(listener) >= WORKERS
            )
        )
        yield Server(program, port)
    finally:
        program.kill()


def nidan(
    environment: dict[str, str], command: Sequence[str] = NIDAN
) -> AbstractContextManager[Server]:
    return _serving([*command, "serve"], Path(environment["NIDAN_HOME"]).parent, ROOT, environment)


def granian(
    target: str, folder: Path, threads: int, python: Path | str = sys.executable, cwd: Path = ROOT
) -> AbstractContextManager[Server]:
    command = [
        python,
        "-m",
        "granian",
        target,
        "--interface",
        "wsgi",
        "--blocking-threads",
        threads,
    ]
    return _serving(command, folder, cwd, {"BENCH_HOME": str(folder), "BENCH_PASSWORD": PASSWORD})


def run_command(environment: dict[str, str], *arguments: object) -> dict[str, float]:
    """Run a `nidan` command, and return its time and its peak memory."""
    started, peak = time.monotonic(), 0.0
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            [*NIDAN, *map(str, arguments)],
            cwd=ROOT,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
        )
        while process.poll() is None:
            with suppress(OSError, IndexError):  # It has just ended.
                peak = mib_of(Path(f"/proc/{process.pid}"), "VmHWM")
            time.sleep(0.05)
        if process.returncode:
            output.seek(0)
            raise SystemExit(output.read())
    return {"seconds": time.monotonic() - started, "peak MiB": peak}
