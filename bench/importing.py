"""Imports of 50,000 and 100,000 users, while someone keeps logging in."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl

from . import servers
from .clients import log_in_once
from .page import Figures, table
from .seeding import SECRET, seed

FILES = (("csv", 50_000), ("csv", 100_000), ("xlsx", 100_000))
USERS = 3000
TRIAL = {"FILES": (("csv", 100), ("xlsx", 100)), "USERS": 200}
HASH = "{PKCS5S2}" + "A" * 64


def measure(folder: Path) -> dict[str, object]:
    return {
        f"{kind.upper()}, {count:,} users": _import(folder / f"{kind}{count}", count, kind)
        for kind, count in FILES
    }


def blocks(figures: Figures) -> dict[str, str]:
    return {"importing": table("File", figures)}


def _import(folder: Path, count: int, kind: str) -> dict[str, float]:
    environment, file = seed(folder / "nidan", USERS), folder / f"users.{kind}"
    rows = [["username", "email", "name", "groups", "password_hash", "totp_secret"]]
    rows += (
        [f"new{n}", f"new{n}@example.org", f"新 {n}", f"staff;new{n % 50}", HASH, SECRET]
        for n in range(count)
    )
    if kind == "csv":
        file.write_text("\n".join(map(",".join, rows)))
    else:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        book.save(file)
    with servers.nidan(environment) as server, ThreadPoolExecutor(1) as background:
        command, waits = (
            background.submit(servers.run_command, environment, "user", "import", file),
            [],
        )
        while not command.done() and len(waits) < USERS:
            started = time.monotonic()
            log_in_once(server.port, len(waits))
            waits.append(time.monotonic() - started)
            time.sleep(0.1)
        return command.result() | {"logins meanwhile": len(waits), "slowest login s": max(waits)}
