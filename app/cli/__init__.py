"""The `nidan` command."""

from collections import UserDict
from importlib import import_module
from typing import Any

import click

from ..primitives import libraries
from ..primitives.refusals import Fault, Refusal
from ..primitives.version import VERSION

_MODULE_OF = {
    "serve": "serve",
    "user": "users",
    "group": "groups",
    "directory": "ldap",
    "app": "apps",
    "client": "clients",
    "site": "site",
    "report": "reports",
    "audit": "reports",
    "backup": "backup",
    "restore": "backup",
    "keys": "keys",
    "doctor": "doctor",
}


class _LoadedWhenNamed(UserDict[str, Any]):
    """Imports a command's module on first use, so the server's workers load no other command."""

    def __getitem__(self, name: str) -> Any:
        known = self.data[name]
        return (
            getattr(import_module(f".{known}", __name__), name) if isinstance(known, str) else known
        )


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            with libraries.named_on_failure():
                return super().invoke(ctx)
        except Refusal as refusal:
            about = f"{refusal.field}: " if refusal.field else ""
            raise click.ClickException(about + refusal.message) from None
        except Fault as fault:
            raise click.ClickException(str(fault)) from None


@click.group(cls=_Commands, commands=_LoadedWhenNamed(_MODULE_OF))
@click.version_option(VERSION, prog_name="nidan")
def nidan() -> None:
    """Self-hosted two-step login. NIDAN_HOME names the folder that holds its data."""


def main() -> None:
    nidan(prog_name="nidan")
