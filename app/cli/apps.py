"""`nidan app ...`"""

import json

import click

from ..accounts import apps, groups
from ..operations import app_admin
from .context import OPERATOR, open_home


@click.group()
def app() -> None:
    """Manage the apps behind the gate."""


@app.command()
@click.argument("host")
@click.option(
    "--group", "group_names", multiple=True, help="Admit only this group. May be repeated."
)
@click.option("--allow-password-only", is_flag=True, help="Also admit users who are not enrolled.")
@open_home()
def add(host: str, group_names: tuple[str, ...], allow_password_only: bool) -> None:
    """Register a host, such as wiki.example.org or '*.example.org'."""
    if any(not groups.parse([name]) for name in group_names):
        # An unset shell variable must not open the app to everyone.
        raise click.BadParameter("must not be empty", param_hint="--group")
    added = app_admin.add(OPERATOR, host, group_names, allow_password_only)
    click.echo(f"Added {added.host}.")
    if problem := app_admin.problem_with(added):
        click.echo(f"Warning: {problem}", err=True)


@app.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@open_home()
def list_apps(as_json: bool) -> None:
    """List the registered hosts."""
    if as_json:
        records = [
            {
                "host": row.host,
                "groups": [g.name for g in row.groups],
                "allow_password_only": row.allow_password_only,
            }
            for row in apps.every()
        ]
        click.echo(json.dumps(records, indent=2))
        return
    click.echo(f"{'HOST':<32} {'NEEDS':<9} GROUPS")
    for row in apps.every():
        needs = "password" if row.allow_password_only else "two-step"
        click.echo(f"{row.host:<32} {needs:<9} {groups.listed(row.groups) or '(all users)'}")


@app.command()
@click.argument("host")
@open_home()
def remove(host: str) -> None:
    """Remove a host, which the gate then refuses."""
    app_admin.remove(OPERATOR, app_admin.named(host).id)
    click.echo("The app is removed.")
