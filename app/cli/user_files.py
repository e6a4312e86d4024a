"""`nidan user import` and `nidan user export`."""

from pathlib import Path
from typing import IO

import click

from ..operations import directory
from ..operations.importing import applying, plans, tables
from ..primitives.refusals import Fault
from .context import OPERATOR, open_home, progress_bar


@click.command("import")
@click.argument("file", type=click.File("rb"))
@click.option("--dry-run", is_flag=True, help="Show what would happen, and change nothing.")
@click.option("--encoding", default="", help="Such as shift_jis, if it cannot be detected.")
@open_home()
def import_users(file: IO[bytes], dry_run: bool, encoding: str) -> None:
    """Add the users in a CSV, TSV or xlsx file: all of them, or none."""
    with progress_bar("Reading") as progress:
        plan = plans.make(OPERATOR, file.read(tables.LARGEST_FILE + 1), encoding, progress)
    for note in plan.notes:
        click.echo(f"Note: {note}", err=True)
    for problem in plan.problems:
        column = f", {problem.column}" if problem.column else ""
        click.echo(f"Line {problem.line}{column}: {problem.message}", err=True)
    if plan.problems or not dry_run:
        with progress_bar("Importing") as progress:
            applying.apply(OPERATOR, plan, progress)
    else:
        for entry in plan.new:
            facts = [entry.name, entry.email, entry.role, ", ".join(entry.groups.values())]
            facts.append("" if entry.active else "deactivated")
            click.echo(f"Would add {entry.username} ({'; '.join(filter(None, facts))})")
    for entry in plan.skipped:
        click.echo(f"Skipped {entry.username} on line {entry.line}: that user exists.")
    click.echo(
        f"{'Would import' if dry_run else 'Imported'}: {len(plan.new)}, of whom "
        f"{plan.enrolled} with an authenticator app and {plan.without_password} without a "
        f"password. Skipped: {len(plan.skipped)}."
    )


@click.command("export")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True), default="-")
@open_home()
def export_users(file: str) -> None:
    """Write all users as CSV, without secrets, to FILE or standard output."""
    path = Path(file)
    if file != "-" and path.is_file() and path.stat().st_size and path.suffix.lower() != ".csv":
        raise Fault(f"{path} exists, and is not a .csv file. Choose another name.")
    with click.open_file(file, "wb", atomic=path.is_file()) as output:
        output.writelines(directory.as_csv(directory.Filter()))
