"""`nidan report ...` and `nidan audit ...`"""

import sys

import click

from ..admin import access
from ..notices import history
from .context import open_home, print_json_list


@click.group()
def report() -> None:
    """Answer an auditor's questions."""


@report.command("access")
@click.option("--app", metavar="A", default="", help="Only this host, or this client's name.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the page's CSV.")
@open_home()
def report_access(app: str, as_json: bool, as_csv: bool) -> None:
    """List each user who can open each app today."""
    among = access.targets(app)
    if as_json:
        print_json_list(access.records(among))
    elif as_csv:
        sys.stdout.buffer.writelines(access.as_csv(among))
    else:
        row = "{0:<28} {2:<20} {5:<13} {6:<21} {7:<21} {4}\n"
        sys.stdout.write(row.format(*(title.upper().replace("_", " ") for title in access.COLUMNS)))
        for cells in map(access.cells, access.records(among)):
            sys.stdout.write(row.format(*(cell or "-" for cell in cells)))


@click.group()
def audit() -> None:
    """Read the audit log."""


@audit.command()
@click.option("--since", metavar="DATE", default="", help="The first day, in UTC.")
@click.option("--until", metavar="DATE", default="", help="The last day, in UTC.")
@open_home()
def export(since: str, until: str) -> None:
    """Write the audit log to standard output as CSV, the newest event first."""
    events = history.matching(history.Filter(since=since, until=until))
    sys.stdout.buffer.writelines(history.as_csv(events))
