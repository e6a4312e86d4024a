"""`nidan client ...`"""

import json
from collections.abc import Callable
from typing import Any, TypeVar

import click

from ..accounts import apps, groups
from ..admin import app_demands, client_admin
from ..admin.client_admin import Details
from ..settings import settings
from ..sso import grants
from ..store.models import OidcClient
from .apps import clearable, demand_options, not_empty, warn_of_passkeys
from .context import OPERATOR, open_home

Command = TypeVar("Command", bound=Callable[..., None])

_as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def _details(command: Command) -> Command:
    """Add the options that `add` and `edit` share, named as the fields of `Details`."""
    for option in (
        click.option(
            "--max-days",
            metavar="N",
            help=f"End refresh tokens N days after their login. The default is {grants.MAX_DAYS}.",
        ),
        click.option(
            "--scope",
            "scopes",
            metavar="S",
            multiple=True,
            help="Give it only this scope, beside openid. May be repeated.",
        ),
        click.option(
            "--backchannel-logout-uri", metavar="URI", help="Where the app takes logout tokens."
        ),
        click.option(
            "--logout-redirect-uri",
            "logout_redirect_uris",
            metavar="URI",
            multiple=True,
            help="Where a logout may return to. May be repeated.",
        ),
        click.option(
            "--allow-password-only/--no-allow-password-only",
            default=None,
            help="Also admit users who are not enrolled.",
        ),
        click.option(
            "--group",
            "groups",
            multiple=True,
            callback=not_empty,
            help="Admit only this group. May be repeated.",
        ),
        click.option(
            "--redirect-uri",
            "redirect_uris",
            metavar="URI",
            multiple=True,
            help="Where a login may return to. May be repeated.",
        ),
    ):
        command = option(command)
    return command


def _more(command: Callable[..., None]) -> Callable[..., None]:
    command = clearable(command, "claims", "checks_tokens_of")
    for option in (
        click.option(
            "--device-flow/--no-device-flow",
            default=None,
            help="Let a tool with no browser log in by a code. This can be phished.",
        ),
        click.option("--no-checks-tokens-of", is_flag=True, help="Let it check only its own."),
        click.option(
            "--checks-tokens-of",
            metavar="APP",
            multiple=True,
            help="Let it introspect this client's access tokens. May be repeated.",
        ),
        click.option("--no-claims", is_flag=True, help="Remove its own claims."),
        click.option(
            "--claim",
            "claims",
            metavar="NAME=VALUE:GROUP",
            multiple=True,
            help="Give members of the group this value in a claim. May be repeated.",
        ),
    ):
        command = option(command)
    return command


@click.group()
def client() -> None:
    """Manage the apps that log in through OpenID Connect."""


@client.command()
@click.argument("name")
@_details
@click.option("--public", is_flag=True, help="An app that cannot keep a secret. It must use PKCE.")
@_as_json
@_more
@demand_options
@open_home()
def add(public: bool, as_json: bool, **chosen: Any) -> None:
    """Register an app, and print its id and secret, once."""
    added, secret = client_admin.add(OPERATOR, Details(**chosen), public=public)
    _print_credentials(added, secret, as_json)
    _warn_about(added)


@client.command()
@click.argument("current_name", metavar="NAME")
@click.option("--name", help="A new name.")
@_details
@click.option("--all-users", is_flag=True, help="Admit every user, whatever their groups.")
@_more
@demand_options
@open_home()
def edit(current_name: str, all_users: bool, **chosen: Any) -> None:
    """Change what is given, and keep the rest. A list is replaced.

    '' removes a logout URI, allows every scope again, or restores the default of --max-days.
    """
    given = {name: value for name, value in chosen.items() if value not in (None, ())}
    if all_users and given.setdefault("groups", ()):
        raise click.UsageError("--all-users and --group contradict each other.")
    if not given:
        raise click.UsageError("Name something to change.")
    edited = client_admin.edit(OPERATOR, client_admin.named(current_name).id, Details(**given))
    click.echo(f"Saved {edited.name}.")
    _warn_about(edited)


@client.command("list")
@_as_json
@open_home()
def list_clients(as_json: bool) -> None:
    """List the registered apps."""
    if as_json:
        click.echo(
            json.dumps([client_admin.as_record(row) for row in apps.every_client()], indent=2)
        )
        return
    click.echo(f"{'NAME':<24} {'CLIENT ID':<32} {'NEEDS':<9} GROUPS")
    for row in apps.every_client():
        needs = app_demands.in_a_word(row)
        admitted = groups.listed(row.groups) or "(all users)"
        click.echo(f"{row.name:<24} {row.public_id:<32} {needs:<9} {admitted}")


@client.command("new-secret")
@click.argument("name")
@_as_json
@open_home()
def new_secret(name: str, as_json: bool) -> None:
    """Replace an app's secret. The old one stops working at once."""
    row = client_admin.named(name)
    _print_credentials(row, client_admin.new_secret(OPERATOR, row.id), as_json)


@client.command()
@click.argument("name")
@open_home()
def remove(name: str) -> None:
    """Remove an app, with every code and token that it holds."""
    client_admin.remove(OPERATOR, client_admin.named(name).id)
    click.echo("The app is removed.")


def _print_credentials(row: OidcClient, secret: str | None, as_json: bool) -> None:
    shown = {"issuer": settings().base_url, "client_id": row.public_id, "client_secret": secret}
    if as_json:
        click.echo(json.dumps(client_admin.as_record(row) | shown, indent=2))
        return
    click.echo("\n".join(f"{name}: {value}" for name, value in shown.items() if value))
    if secret:
        click.echo("The secret is shown only now.", err=True)


def _warn_about(row: OidcClient) -> None:
    warn_of_passkeys(row)
    if problem := client_admin.problem_with(row):
        click.echo(f"Warning: {problem}", err=True)
