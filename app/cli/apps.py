"""`nidan app ...`"""

import json
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from ..accounts import apps, groups
from ..admin import app_admin, app_demands
from ..admin.app_options import Options
from ..store.models import App, OidcClient
from .context import OPERATOR, open_home

Command = Callable[..., None]


def not_empty(_context: object, _option: object, values: tuple[str, ...]) -> tuple[str, ...]:
    """Refuse an empty value, so that an unset shell variable cannot open the app to everyone."""
    if any(not groups.split([value]) for value in values):
        raise click.BadParameter("must not be empty")
    return values


_group = click.option(
    "--group",
    "group_names",
    multiple=True,
    callback=not_empty,
    help="Admit only this group. May be repeated.",
)
_name = click.option("--name", help="What people call the app.")
_url = click.option("--url", help="The address that profiles link to.")
_public_path = click.option(
    "--public-path",
    "paths",
    multiple=True,
    help="Let anyone reach this path, such as /health or '/static/*'. May be repeated.",
)
_PASSWORD_ONLY = "Also admit users who are not enrolled."
_PREFLIGHT = (
    "Let CORS preflights through with no login. Anyone can send one to any path, "
    "so the app must answer OPTIONS without content."
)


def demand_options(command: Command) -> Command:
    """Add what apps of both kinds have, named as the fields of their options."""
    passkey = click.option(
        "--require-passkey/--no-require-passkey",
        default=None,
        help="Open only to a session that has proved a passkey that counts.",
    )
    fresh = click.option(
        "--fresh-minutes",
        metavar="N",
        callback=_not_blank,
        help="Open only within N minutes of a second step.",
    )
    stale = click.option("--no-fresh-minutes", is_flag=True, help="Take a second step of any age.")
    send = click.option(
        "--send-group",
        "send_groups",
        metavar="G",
        multiple=True,
        callback=not_empty,
        help="Tell it only of this group of a user's. May be repeated.",
    )
    send_all = click.option("--no-send-groups", is_flag=True, help="Tell it of all their groups.")
    return passkey(fresh(stale(send(send_all(clearable(command, "fresh_minutes", "send_groups"))))))


def clearable(command: Command, *names: str) -> Command:
    """Pass each option on as None if it is not given, and as empty if its --no-… is."""

    @wraps(command)
    def cleared(**chosen: Any) -> None:
        for name in names:
            value, clears = chosen.get(name), chosen.pop(f"no_{name}", False)
            if value and clears:
                raise click.UsageError(f"--no-{name.replace('_', '-')} contradicts another option.")
            chosen[name] = ([""] if isinstance(value, tuple) else "") if clears else value or None
        command(**chosen)

    return cleared


def _not_blank(_context: object, _option: object, value: str | None) -> str | None:
    if value is not None and not value.strip():
        raise click.BadParameter("must not be empty")
    return value


def warn_of_passkeys(row: App | OidcClient) -> None:
    if row.require_passkey:
        click.echo(app_demands.word_on_passkeys([groups.listed(row.groups)]), err=True)


@click.group()
def app() -> None:
    """Manage the apps behind the gate."""


@app.command()
@click.argument("host")
@_name
@_url
@_group
@click.option("--allow-password-only", is_flag=True, help=_PASSWORD_ONLY)
@click.option("--allow-preflight", is_flag=True, help=_PREFLIGHT)
@_public_path
@demand_options
@open_home()
def add(
    host: str,
    group_names: tuple[str, ...],
    allow_password_only: bool,
    name: str | None = None,
    url: str | None = None,
    allow_preflight: bool = False,
    paths: tuple[str, ...] = (),
    **demands: Any,
) -> None:
    """Register a host, such as wiki.example.org or '*.example.org'."""
    options = Options(name, url, allow_preflight, paths, **demands)
    _report("Added", app_admin.add(OPERATOR, host, group_names, allow_password_only, options))


@app.command()
@click.argument("host")
@_name
@_url
@_group
@click.option("--all-users", is_flag=True, help="Admit every user, whatever their groups.")
@click.option("--allow-password-only/--no-allow-password-only", default=None, help=_PASSWORD_ONLY)
@click.option("--allow-preflight/--no-allow-preflight", default=None, help=_PREFLIGHT)
@_public_path
@click.option("--no-public-paths", is_flag=True, help="Ask for a login on every path.")
@demand_options
@open_home()
def edit(
    host: str,
    name: str | None,
    url: str | None,
    group_names: tuple[str, ...],
    all_users: bool,
    allow_password_only: bool | None,
    allow_preflight: bool | None,
    paths: tuple[str, ...],
    no_public_paths: bool,
    **demands: Any,
) -> None:
    """Change an app. What is not named stays, and the groups or paths given replace its own."""
    if group_names and all_users:
        raise click.UsageError("Give --group or --all-users, not both.")
    if paths and no_public_paths:
        raise click.UsageError("Give --public-path or --no-public-paths, not both.")
    admitted = group_names if group_names or all_users else None
    options = Options(
        name, url, allow_preflight, paths if paths or no_public_paths else None, **demands
    )
    if (admitted, allow_password_only, options) == (None, None, Options()):
        raise click.UsageError("Name at least one change.")
    row = app_admin.named(host)
    app_admin.edit(OPERATOR, row.id, admitted, allow_password_only, options)
    _report("Changed", row)


def _report(verb: str, row: App) -> None:
    click.echo(f"{verb} {row.host}.")
    warn_of_passkeys(row)
    if problem := app_admin.problem_with(row):
        click.echo(f"Warning: {problem}", err=True)


@app.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@open_home()
def list_apps(as_json: bool) -> None:
    """List the registered hosts."""
    if as_json:
        click.echo(json.dumps([app_admin.as_record(row) for row in apps.every()], indent=2))
        return
    click.echo(f"{'HOST':<32} {'NEEDS':<9} GROUPS")
    for row in apps.every():
        needs = app_demands.in_a_word(row)
        click.echo(f"{row.host:<32} {needs:<9} {groups.listed(row.groups) or '(all users)'}")
        if row.fresh_minutes:
            click.echo(f"  Asks again after {row.fresh_minutes} minutes")
        if row.name or row.url:
            click.echo(f"  Shown as: {' '.join(filter(None, [row.name, row.url]))}")
        if opened := [*["preflights"] * row.allow_preflight, *row.public_paths.splitlines()]:
            click.echo(f"  Open to all: {', '.join(opened)}")


@app.command()
@click.argument("host")
@open_home()
def remove(host: str) -> None:
    """Remove a host, which the gate then refuses."""
    app_admin.remove(OPERATOR, app_admin.named(host).id)
    click.echo("The app is removed.")
