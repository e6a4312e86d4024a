"""A roster in which nothing has changed, and the access report, each at two sizes."""

import json
from pathlib import Path

from . import servers
from .page import Figures, table
from .seeding import seed

USERS = (5_000, 50_000)
APPS = 50
TRIAL = {"USERS": (100,)}


def measure(folder: Path) -> Figures:
    rosters, reports = {}, {}
    for count in USERS:
        environment, roster, site = seed(folder / str(count), count), folder / "csv", folder / "yml"
        rows = (f"user{n},User {n},user{n}@example.org,staff;team{n % 100}" for n in range(count))
        roster.write_text("\n".join(["username,name,email,groups", *rows]))
        apps = [{"host": f"app{n}.example.org", "groups": ["staff"]} for n in range(APPS - 1)]
        site.write_text(json.dumps({"apps": apps}))
        servers.run_command(environment, "site", "apply", site)
        update = servers.run_command(environment, "user", "import", roster, "--update")
        rosters[f"Update {count:,} unchanged users"] = update
        report = servers.run_command(environment, "report", "access", "--json")
        reports[f"Report {count:,} users in each of {APPS} apps"] = report
    return rosters | reports


def blocks(figures: Figures) -> dict[str, str]:
    return {"files": table("Command", figures)}
