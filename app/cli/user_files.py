"""`nidan user import` and `nidan user export`."""

from collections.abc import Iterator
from pathlib import Path

import click

from ..admin import user_list
from ..importing import applying, limits, plans
from ..importing.columns import titles
from ..importing.findings import Question
from ..importing.plans import Plan, Source
from ..primitives.refusals import Fault
from .context import OPERATOR, open_home, progress_bar


@click.command("import", epilog=f"The columns for --map: {', '.join(titles.COLUMNS)}.")
@click.argument(
    "files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, allow_dash=True)
)
@click.option("--dry-run", is_flag=True, help="Show what would happen, and change nothing.")
@click.option("--encoding", default="", help="Such as shift_jis, if it cannot be detected.")
@click.option(
    "--map", "maps", multiple=True, metavar="TITLE=COLUMN", help="Say what a column holds."
)
@click.option("--ignore", multiple=True, metavar="TITLE", help="Leave a column out.")
@click.option("--unverified-addresses", is_flag=True, help="Take no e-mail address as verified.")
@open_home()
def import_users(
    files: tuple[str, ...],
    dry_run: bool,
    encoding: str,
    maps: tuple[str, ...],
    ignore: tuple[str, ...],
    unverified_addresses: bool = False,
) -> None:
    """Add the users in FILES, joined by user name: all of them, or none.

    A file is a table (CSV, TSV, xlsx, or as a database client prints it), Keycloak's realm JSON,
    Authelia's YAML, htpasswd, or a list of otpauth:// URIs.
    """
    choices = _choices(maps, ignore)
    with progress_bar("Reading") as progress:
        plan = plans.draft(
            OPERATOR,
            list(_sources(files)),
            encoding,
            choices,
            progress,
            unverified=unverified_addresses,
        )
    if plan.questions and not plan.problems:
        raise click.ClickException("\n".join(_with_way_out(q.message, q) for q in plan.questions))
    for finding in _findings(plan):
        click.echo(finding, err=True)
    if plan.problems or not dry_run:
        with progress_bar("Importing") as progress:
            applying.apply(OPERATOR, plan, progress)
    for line in _summary(plan, dry_run):
        click.echo(line)


def _choices(maps: tuple[str, ...], ignore: tuple[str, ...]) -> dict[str, str]:
    pairs = [(title, titles.IGNORE) for title in ignore]
    for text in maps:
        title, _sign, column = (part.strip() for part in text.rpartition("="))
        if not title or column.lower() not in titles.COLUMNS:
            message = f"Write TITLE=COLUMN, with one of: {', '.join(titles.COLUMNS)}."
            raise click.BadParameter(message, param_hint="--map")
        pairs.append((title, column.lower()))
    choices: dict[str, str] = {}
    for title, column in pairs:
        if choices.setdefault(titles.key(title), column) != column:
            raise click.UsageError(f"“{title}” is named twice, in --map or --ignore.")
    return choices


def _sources(files: tuple[str, ...]) -> Iterator[Source]:
    room = limits.LARGEST_FILE
    for path in files:
        try:
            with click.open_file(path, "rb") as file:
                content = file.read(room + 1)
        except OSError as error:
            raise click.FileError(path, error.strerror) from None
        if (room := room - len(content)) < 0:
            raise limits.too_large()
        yield Source(Path(path).name, content)


def _findings(plan: Plan) -> Iterator[str]:
    yield from (f"Note: {note}" for note in plan.notes)
    yield from (_with_way_out(question.message, question) for question in plan.questions)
    for problem in plan.problems:
        file = f" of {problem.file}" if problem.file else ""
        column = f", {problem.column}" if problem.column else ""
        message = _with_way_out(problem.message, problem.question)
        yield f"Line {problem.line}{file}{column}: {message}"


def _with_way_out(message: str, question: Question | None) -> str:
    if question is None:
        return message
    title = question.title or "TITLE"
    ways = [f'--map "{title}={question.column}"'] if question.column else []
    ways += [f'--ignore "{title}"'] if question.title or question.column != "username" else []
    return f"{message} Settle it with {' or '.join(ways)}."


def _summary(plan: Plan, dry_run: bool) -> Iterator[str]:
    for entry in plan.new if dry_run else ():
        facts = [entry.name, entry.email, entry.role, ", ".join(entry.groups.values())]
        facts.append("" if entry.active else "deactivated")
        yield f"Would add {entry.username} ({'; '.join(filter(None, facts))})"
    for entry in plan.skipped:
        file = f" of {entry.file}" if entry.file else ""
        secret = " Their authenticator secret was not taken." if entry.totp_secret else ""
        yield f"Skipped {entry.username} on line {entry.line}{file}: that user exists.{secret}"
    yield (
        f"{'Would import' if dry_run else 'Imported'}: {len(plan.new)}, of whom "
        f"{plan.enrolled} with an authenticator app and {plan.without_password} without a "
        f"password. Skipped: {len(plan.skipped)}."
    )
    if weak := plan.weak:
        yield f"With a weak hash, which lasts until the user's first login: {weak}."


@click.command("export")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True), default="-")
@open_home()
def export_users(file: str) -> None:
    """Write all users as CSV, without secrets, to FILE or standard output."""
    path = Path(file)
    if file != "-" and path.is_file() and path.stat().st_size and path.suffix.lower() != ".csv":
        raise Fault(f"{path} exists, and is not a .csv file. Choose another name.")
    with click.open_file(file, "wb", atomic=path.is_file()) as output:
        output.writelines(user_list.as_csv(user_list.Filter()))
