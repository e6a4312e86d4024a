"""`nidan site ...`"""

import json
from dataclasses import asdict
from pathlib import Path

import click

from ..admin import passkey_rule
from ..admin.site_file import applying, exporting, reading
from ..importing.findings import listed
from .context import OPERATOR, open_home


@click.group()
def site() -> None:
    """Manage what holds for the whole site."""


@site.command()
@open_home()
def export() -> None:
    """Print the groups, apps and settings as YAML, with no user and no secret."""
    click.echo(exporting.as_yaml().encode(), nl=False)


@site.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--check", is_flag=True, help="Say what would change and for whom. Write nothing.")
@click.option("--prune", is_flag=True, help="Remove the apps, options and groups that FILE lacks.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@open_home()
def apply(file: str, check: bool, prune: bool, as_json: bool) -> None:
    """Make the site as FILE describes it: all of it, or nothing."""
    with click.open_file(file, "rb") as opened:
        wanted = applying.load(opened.read(reading.LARGEST + 1), Path(file).parent)
    outcome = (applying.check if check else applying.apply)(OPERATOR, wanted, prune=prune)
    if as_json:
        click.echo(json.dumps(asdict(outcome), indent=2))
        return
    for line in outcome.changed:
        click.echo(line)
    for shift in outcome.access:
        click.echo(f"{shift.app}: {len(shift.lose)} lose it, {len(shift.gain)} gain it")
    if names := outcome.must_enroll:
        click.echo(f"Would newly have to enroll: {len(names)} ({listed(names)})")
    for name, made in outcome.secrets.items():
        click.echo(f"The secret of {name} is shown only now.")
        click.echo("\n".join(f"{key}: {value}" for key, value in made.items()))
    click.echo(f"{'Would change' if check else 'Changed'}: {len(outcome.changed)}.")


@site.command("lift-passkey-rule")
@open_home()
def lift_passkey_rule() -> None:
    """Stop requiring passkeys of admins and groups. Apps keep their own demands."""
    passkey_rule.change(OPERATOR, False, "", "")
    click.echo("No admin or group is required to use passkeys.")
