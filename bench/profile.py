"""Where a login's CPU goes beside the hash: Python's profiler, summed by package."""

import cProfile
import pstats
import re
import time
from collections import Counter
from functools import partial
from pathlib import Path

import pyotp
from werkzeug.test import Client

from app import create_app
from app.settings.loading import load_settings

from .page import Figures, table
from .seeding import PASSWORD, SECRET, seed

LOGINS = 200
TRIAL = {"LOGINS": 5}
# The first match wins. The rest of Python's own functions count for whoever called them.
PARTS = {
    "SQLite: two durable commits": r"'commit' of 'sqlite3",
    "SQLite: statements": "sqlite3",
    "SQLAlchemy": "sqlalchemy",
    "Templates": r"jinja2|markupsafe|\.html",
    "The signed cookie, CSRF and Flask-Login": "itsdangerous|flask_wtf|flask_login",
    "Flask and Werkzeug": "flask|werkzeug",
    "Nidan's own code": "/app/|pyotp",
}

Function = tuple[str, int, str]


def measure(folder: Path) -> dict[str, float]:
    seed(folder, 2 * LOGINS)
    app = create_app(load_settings(home=folder), greet=False, chores=False)
    for number in range(LOGINS):  # These warm up.
        _log_in(Client(app), number)
    profiler = cProfile.Profile(time.thread_time)  # The hash has a thread of its own.
    for number in range(LOGINS, 2 * LOGINS):
        _log_in(Client(partial(profiler.runcall, app)), number)
    stats = pstats.Stats(profiler).stats
    seconds: Counter[str] = Counter()
    for function, (*_, own, _total, callers) in stats.items():
        if part := _part_of(function):
            seconds[part] += own
        else:
            for caller, (*_, share, _total) in callers.items():
                seconds[_part_of(caller) or "The standard library"] += share
    return {part: 100 * taken / seconds.total() for part, taken in seconds.most_common()}


def blocks(figures: Figures) -> dict[str, str]:
    rows = {part: {"Share of CPU, %": share} for part, share in figures.items()}
    return {"profile": table("Beside the hash", rows)}


def _part_of(function: Function) -> str | None:
    place = f"{function[0].rpartition('site-packages')[2]} {function[2]}"
    return next((part for part, pattern in PARTS.items() if re.search(pattern, place)), None)


def _log_in(client: Client, number: int) -> None:
    [token] = set(re.findall(r'name="csrf_token" value="([^"]+)', client.get("/login").text))
    form = {"csrf_token": token, "username": f"user{number}", "password": PASSWORD}
    client.post("/login", data=form, follow_redirects=True)
    form = {"csrf_token": token, "code": pyotp.TOTP(SECRET).now()}
    if client.post("/login/code", data=form).location != "/profile":
        raise RuntimeError(f"The login of user {number} failed")
