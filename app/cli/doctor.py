"""`nidan doctor`."""

import click

from ..upkeep.doctor import examine
from .context import unopened_home

_COLOURS = {"ok": "green", "note": "cyan", "warning": "yellow", "fault": "red"}


@click.command()
@unopened_home()
def doctor() -> None:
    """Check the installation. Exits with 1 on a fault; a warning alone does not fail."""
    faulty = False
    for finding in examine():
        show_finding(finding.level, finding.topic, finding.text)
        faulty |= finding.level == "fault"
    if faulty:
        raise SystemExit(1)


def show_finding(level: str, topic: str, text: str) -> None:
    shown = click.style(f"{level:<8}", fg=_COLOURS[level])
    click.echo(f"{shown}{topic}: {text}".replace("\n", "\n" + " " * 8))
