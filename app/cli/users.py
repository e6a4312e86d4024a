"""`nidan user ...`"""

import json
import shlex
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

import click

from ..accounts import claims, users
from ..accounts.ldap import stops
from ..admin import activation, blocks, lockdown, password_links, renaming, rescue, user_admin
from ..admin.authority import managing
from ..notices.details import in_words
from ..notices.events import Event
from ..primitives import clock
from ..primitives.refusals import Invalid
from ..settings import settings
from ..store.models import Role, User
from . import user_files
from .context import OPERATOR, open_home
from .user_listing import list_users as list_users

username_argument = click.argument("username", metavar="NAME")
password_option = click.option(
    "--password-stdin", is_flag=True, help="Read the password from standard input."
)
_ends = click.option("--ends", metavar="YYYY-MM-DD", help="The account's last day, in TIME_ZONE.")
_no_ends = click.option("--no-ends", is_flag=True, help="Give the account no last day.")


@click.group(commands=[user_files.import_users, user_files.export_users, list_users])
def user() -> None:
    """Manage users."""


@user.command()
@username_argument
@click.option("--email", default="")
@click.option("--name", default="", help="The display name.")
@click.option("--role", default="user", type=click.Choice([r.value for r in Role], False))
@click.option("--group", "groups", multiple=True, help="May be repeated.")
@_ends
@_no_ends
@password_option
@click.option("--invite", is_flag=True, help="Print and mail a link, in place of a password.")
@open_home()
def add(
    username: str,
    email: str,
    name: str,
    role: str,
    groups: tuple[str, ...],
    password_stdin: bool,
    ends: str | None = None,
    no_ends: bool = False,
    invite: bool = False,
) -> None:
    """Add a user."""
    if invite and password_stdin:
        raise click.UsageError("Give --invite or --password-stdin, not both.")
    details = user_admin.Details(name, email, role, groups, _last_day(ends, no_ends))
    if invite:
        added, link = password_links.add_and_invite(OPERATOR, username, details)
        click.echo(f"Added {added.username}. This link lets them choose a password:\n{link}")
    else:
        added = user_admin.add(OPERATOR, username, details, _password(password_stdin))
        click.echo(f"Added {added.username}.")
    _warn(claims.warnings(added) + activation.warnings(added))


@user.command()
@username_argument
@click.option("--username", "new_username", metavar="NEW", help="Rename the user.")
@click.option("--name", help="The display name.")
@click.option("--email", help="It counts as verified. Empty removes the address.")
@click.option("--role", type=click.Choice([r.value for r in Role], False))
@click.option("--add-group", "add", multiple=True, help="May be repeated.")
@click.option("--remove-group", "remove", multiple=True, help="May be repeated.")
@_ends
@_no_ends
@open_home()
def edit(
    username: str,
    new_username: str | None,
    add: tuple[str, ...],
    remove: tuple[str, ...],
    no_ends: bool = False,
    **given: str | None,
) -> None:
    """Change what is named of a user, and nothing else."""
    given["ends"] = _last_day(given.get("ends"), no_ends)
    changes = {field: value for field, value in given.items() if value is not None}
    if not (changes or add or remove or new_username is not None):
        raise click.UsageError("Name something to change.")
    with managing(OPERATOR, user_admin.named(username).id) as account:
        old_name, held = account.username, claims.held_by(account)
        renamed = new_username is not None and renaming.rename(OPERATOR, account.id, new_username)
        details = replace(user_admin.Details.of(account), **changes)
        user_admin.edit(OPERATOR, account.id, details, vouch_for_email="email" in changes)
        user_admin.change_groups(OPERATOR, account.id, add=add, remove=remove)
    click.echo("The account is saved.")
    _warn(renaming.warnings(old_name, account.username) if renamed else ())
    _warn(claims.warnings(account, held) + activation.warnings(account))


@user.command()
@username_argument
@password_option
@open_home()
def passwd(username: str, password_stdin: bool) -> None:
    """Set a user's password, and end their sessions."""
    account = user_admin.named(username)
    user_admin.set_password(OPERATOR, account, _password(password_stdin))
    click.echo(f"The password is changed. {users.word_on_tokens(account)}".strip())


@user.command("lockdown")
@username_argument
@open_home()
def lock_down(username: str) -> None:
    """After a break-in: remove a user's password, sessions, tokens and passkeys."""
    account = user_admin.named(username)
    email, link = account.email, lockdown.lock_down(OPERATOR, account.id)
    has_none = account.enrollment and not account.enrollment.has_app
    left = "Only its recovery key stays." if has_none else "Its second step stays."
    click.echo(f"The account is locked down. {left}")
    if account.email != email:
        setter = account.email_set_by
        by = "from inside the account" if setter == account.username else f"by {setter}"
        click.echo(f"The address {email} is removed: it was lately set {by}.")
    for line in _traces(account):
        click.echo(line)
    if link:
        is_mailed = account.email and settings().smtp_url
        mailed = f", and is being mailed to {account.email}" if is_mailed else ""
        click.echo(f"This link to a new password works for 24 hours{mailed}:\n{link}")
    elif account.directory_id:
        click.echo("Its password is the directory's: change it there.")


@user.command()
@username_argument
@open_home()
def unenroll(username: str) -> None:
    """Remove a user's authenticator app, recovery key and passkeys."""
    rescue.unenroll_at_server(OPERATOR, user_admin.named(username).id)
    click.echo("Two-step verification is removed.")


@user.command("pass")
@username_argument
@click.option("--hours", default="1", metavar="N", help="How long it lasts, up to 24. Default: 1.")
@click.option("--note", default="", help="How the person was recognised, for the audit log.")
@click.option("--json", "as_json", is_flag=True, help="Print `pass` and `expires` as JSON.")
@open_home()
def issue_pass(username: str, hours: str, note: str, as_json: bool) -> None:
    """Issue a one-time pass, which stands in for the second step at a login."""
    code, end = rescue.issue_pass_at_server(OPERATOR, user_admin.named(username).id, hours, note)
    until = clock.as_text(end, settings().zone)
    told = f"{code}\nIt works once, until {until}, in the recovery key's field."
    click.echo(json.dumps({"pass": code, "expires": clock.as_iso(end)}) if as_json else told)


@user.command()
@username_argument
@click.option(
    "--address", help="Also lift the block of this network address, and allow a try from it."
)
@open_home()
def unblock(username: str, address: str | None = None) -> None:
    """Clear a user's back-off."""
    with managing(OPERATOR, user_admin.named(username).id) as account:
        blocks.unblock(OPERATOR, account.id, address and blocks.network_in(address))
        if address is not None:
            blocks.lift(OPERATOR, address)
    click.echo("The back-off is cleared.")
    if words := stops.words_on(account.directory_id):
        click.echo("\n".join(words if address else [*words, "To allow a try, add --address."]))
    for warning in blocks.warnings():
        click.echo(f"{warning} Or add --address here.")


@user.command()
@username_argument
@_ends
@open_home()
def activate(username: str, ends: str | None = None) -> None:
    """Let a deactivated user log in again. A last day that has passed is replaced, or cleared."""
    account = user_admin.named(username)
    user_admin.activate(OPERATOR, account.id, _last_day(ends, False) or "")
    still = "The deactivation is lifted, but the directory still shuts this user out."
    click.echo("The account is active." if account.active else still)


@user.command()
@username_argument
@open_home()
def deactivate(username: str) -> None:
    """Shut a user out, and keep their account."""
    user_admin.deactivate(OPERATOR, user_admin.named(username).id)
    click.echo("The account is deactivated.")


@user.command()
@username_argument
@click.option("--yes", is_flag=True, help="Confirm: this cannot be undone.")
@open_home()
def delete(username: str, yes: bool) -> None:
    """Delete a user for good."""
    doomed = user_admin.named(username)
    if not yes:
        raise Invalid(f"This deletes {doomed.username} for good. Add --yes to go ahead.")
    user_admin.delete(OPERATOR, doomed.id)
    click.echo("The account is deleted.")


def _last_day(ends: str | None, no_ends: bool) -> str | None:
    if ends is not None and (no_ends or not ends.strip()):
        raise click.UsageError("Give --ends with a date, or else --no-ends.")
    return "" if no_ends else ends


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def _traces(account: User) -> Iterator[str]:
    traces = lockdown.traces_on(account)
    if traces.second_step:
        yield from traces.second_step
        yield f"If that was not its owner, run: nidan user unenroll {shlex.quote(account.username)}"
    if traces.to_others.deeds:
        yield f"What it did to other accounts in the last {lockdown.SUSPECT_DAYS} days:"
    for deed, subject in traces.to_others.deeds:
        name = subject.username if subject else deed.subject
        what = f"{Event(deed.event).label}. {in_words(deed.event, deed.detail)}"
        yield "  " + "  ".join(filter(None, [clock.as_text(deed.at), name, what.strip()]))
    if traces.to_others.more:
        yield f"  And {traces.to_others.more} more."


def _password(from_stdin: bool) -> str:
    if not from_stdin:
        if not sys.stdin.isatty():
            raise Invalid("There is no terminal to ask for the password. Use --password-stdin.")
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
    try:
        return sys.stdin.buffer.readline(8192).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise Invalid("The password on standard input is not UTF-8.") from None
