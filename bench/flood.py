"""Waves of 200 password attempts at once, while the gate is being asked."""

import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from tests.support.programs import in_parallel

from . import servers
from .clients import GATE, Browser, gate_script, log_in_once, wrk
from .page import Figures, number, table
from .seeding import seed

ATTEMPTS = 200
SECONDS = 20
USERS = 10_000
TRIAL = {"SECONDS": 2, "USERS": 1000}


def measure(folder: Path) -> dict[str, object]:
    with (
        servers.nidan(seed(folder / "nidan", USERS)) as server,
        ThreadPoolExecutor(1) as background,
    ):
        script = gate_script(folder, log_in_once(server.port, 0).gate_cookie_name, USERS)
        form = Browser(server.port)
        form.request("/login")
        gate = background.submit(wrk, server.port, GATE, SECONDS, "-s", script, connections=2)
        answers: list[tuple[int, float]] = []
        while not gate.done() and len(answers) < USERS:
            numbers = range(len(answers), len(answers) + ATTEMPTS)
            answers += in_parallel(
                [partial(_attempt, server.port, form, number) for number in numbers]
            )
        times = defaultdict(list)
        for status, seconds in answers:
            times[status].append(seconds)
        return {"peak": server.worker_mib("VmHWM"), "times": times, "gate": gate.result()}


def blocks(figures: Figures) -> dict[str, str]:
    rows = {
        "A worker's peak, MiB": figures["peak"],
        **{
            f"Attempts that {'were checked' if status == 200 else f'got {status}'}": (
                f"{len(times):,}, in a median of {number(median(times))} s"
            )
            for status, times in sorted(figures["times"].items())
        },
        **{f"The gate meanwhile: {name}": value for name, value in figures["gate"].items()},
    }
    return {"flood": table("", {name: {"": value} for name, value in rows.items()})}


def _attempt(port: int, form: Browser, number: int) -> tuple[int, float]:
    """Each from an address of its own, so that no throttle spares the server the hash."""
    browser = Browser(port, f"2001:db8:{number:x}::1")
    browser.cookies, browser.body = dict(form.cookies), form.body
    started = time.monotonic()
    status = browser.submit({"username": f"user{number}", "password": "not the password"})
    browser.close()
    if status != 200 and not browser.retry_after:
        raise RuntimeError(f"{status} without Retry-After")
    return status, time.monotonic() - started
