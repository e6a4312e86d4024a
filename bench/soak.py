"""Ten minutes of mixed traffic, watching the answers and the workers' memory."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import servers
from .clients import GATE, Browser
from .page import Figures, table
from .seeding import APP_URL, seed

MINUTES, MINUTE = 10, 60
CLIENTS = 8
USERS = 20_000
TRIAL = {"MINUTES": 1, "MINUTE": 3, "USERS": 500}


def measure(folder: Path) -> dict[str, object]:
    with (
        servers.nidan(seed(folder / "nidan", USERS)) as server,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        end = time.monotonic() + MINUTE * MINUTES
        clients = [pool.submit(_traffic, server.port, client, end) for client in range(CLIENTS)]
        memory = []
        for _ in range(MINUTES):
            time.sleep(MINUTE - 0.5)
            memory.append(server.worker_mib())
        answers = sum((client.result() for client in clients), Counter())
        errors = [line for line in server.program.stderr.splitlines() if "Failed login" not in line]
    for line in errors[:10]:
        print(line)
    return {"answers": answers, "memory": memory, "log lines": len(errors)}


def blocks(figures: Figures) -> dict[str, str]:
    answers, memory = figures["answers"], figures["memory"]
    row = {
        "Answers": answers.total(),
        "5xx": sum(count for status, count in answers.items() if status >= 500),
        "Other log lines": figures["log lines"],
        "Larger worker, MiB: least": min(memory),
        "Most": max(memory),
        "Last": memory[-1],
    }
    return {"soak": table("Minutes", {str(MINUTES): row})}


def _traffic(port: int, client: int, end: float) -> Counter[int]:
    answers: Counter[int] = Counter()
    admin = Browser(port)
    if client == 0:
        admin.log_in(0)
    for number in range(1 + client, USERS, CLIENTS):
        if time.monotonic() > end:
            break
        browser = Browser(port, f"2001:db8:{number:x}::1")
        browser.headers |= {
            "X-Original-URL": APP_URL,
            "Accept-Language": "ja" if number % 2 else "en",
        }
        browser.request("/login")
        answers[browser.submit({"username": f"user{number}", "password": "a typing error"})] += 1
        browser.log_in(number)
        for path in [
            *[GATE] * 50,
            "/rest/api/2/myself",
            "/profile/sessions",
            "/missing",
            "/profile",
        ]:
            answers[browser.request(path)] += 1
        if number % 10 == 0:  # This one is mailed.
            browser.request("/forgot-password")
            answers[browser.submit({"username": f"user{number}"})] += 1
            browser.request("/profile")
        answers[browser.submit({"ask": "1"})] += 1  # Log out.
        answers[browser.request(GATE)] += 1
        browser.close()
        if client == 0:
            answers.update(admin.request(path) for path in ("/admin/users", "/admin/audit"))
    return answers
