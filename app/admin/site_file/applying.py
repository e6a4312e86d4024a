"""Makes the site as a file describes it, through the rules that the pages use."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...accounts import apps, groups, weak_passwords
from ...primitives import hosts, tokens, typed
from ...primitives.refusals import Invalid
from ...store.database import db, rehearsal
from ...store.models import App, OidcClient, Permission
from .. import app_admin, client_admin, group_admin, passkey_rule, site_policy
from ..app_options import Options
from ..authority import Authority, administering
from . import effects, exporting, reading
from .reading import Section

SHORTEST_SECRET, LONGEST_SECRET = 32, 512
_IDENTITY = ("host", "client_id", "public", "secret_file")


@dataclass
class Outcome:
    changed: list[str] = field(default_factory=list)
    # For each new client that was given no secret: its `client_id` and `client_secret`.
    secrets: dict[str, dict[str, str]] = field(default_factory=dict)
    # These two come from `check` alone.
    access: list[effects.Shift] = field(default_factory=list)
    must_enroll: list[str] = field(default_factory=list)


def load(content: bytes, folder: Path) -> Section:
    """Read the file, and the secrets that it names. Their paths start at `folder`."""
    site = reading.read(content)
    for client in site.get("clients", ()):
        if "secret_file" in client:
            with client.blamed("secret_file"):
                client["secret_file"] = _secret_in(folder / client["secret_file"])
    return site


def _secret_in(path: Path) -> str:
    try:
        with path.open("rb") as file:
            secret = file.read(2 * LONGEST_SECRET).decode("utf-8-sig", "replace").strip()
    except OSError as error:
        raise Invalid(f"{path} cannot be read: {error.strerror}.") from None
    fits = re.fullmatch(f"[!-~]{{{SHORTEST_SECRET},{LONGEST_SECRET}}}", secret)
    # These are a template's that was not filled in, and Basic auth reads % as an escape.
    if not fits or set(secret) & set("{}$%") or not weak_passwords.looks_random(secret):
        raise Invalid(
            f"That secret is weak, or is not one line of {SHORTEST_SECRET} to {LONGEST_SECRET} "
            "random ASCII characters other than {, }, $ and %. `openssl rand -hex 32` makes one."
        )
    return secret


def check(by: Authority, site: Section, *, prune: bool) -> Outcome:
    """Return what `apply` would do, and whom that would affect. Nothing is written."""
    with rehearsal(), administering(by, Permission.MANAGE_SETTINGS):
        before, changed = effects.Moment.now(), apply(by, site, prune=prune).changed
        after = effects.Moment.now() if changed else before
    return Outcome(
        changed, {}, effects.shifts(before, after), effects.newly_to_enroll(before, after)
    )


def apply(by: Authority, site: Section, *, prune: bool) -> Outcome:
    with administering(by, Permission.MANAGE_SETTINGS, groups.LOCK):
        before, work = exporting.current(), _Work(by, prune)
        with site.blamed("groups"):
            for name in site.get("groups", ()):
                groups.named(groups.parse([groups.quoted(name)]))
        for entry in site.get("apps", ()):
            with entry.blamed():
                work.app(entry)
        for entry in site.get("clients", ()):
            with entry.blamed():
                work.client(entry)
        for entry, number, checked in work.checks:  # Now that all of them exist.
            with entry.blamed():
                client_admin.edit(by, number, client_admin.Details(checks_tokens_of=checked))
        _settings(by, site.get("settings", Section()))
        if prune:
            work.remove_the_rest(site)
        db.session.flush()
        db.session.expire_all()
        work.outcome.changed[:0] = exporting.differences(before, exporting.current())
    return work.outcome


class _Work:
    def __init__(self, by: Authority, prune: bool) -> None:
        self.by, self.prune, self.outcome = by, prune, Outcome()
        self.named: set[App | OidcClient] = set()
        self.checks: list[tuple[Section, int, list[str] | None]] = []
        # The wildcards as they were: one of them may have decided for a host that is new.
        self.wildcards = {app.host: groups.listed(app.groups) for app in apps.every()}

    def _values(
        self,
        entry: Section,
        row: App | OidcClient | None,
        keys: dict[str, reading.Reader],
        covered: str = "",
    ) -> dict[str, Any]:
        if row in self.named:
            raise Invalid("The file names this app twice.")
        if (had := groups.listed(row.groups) if row else covered) and "groups" not in entry:
            raise Invalid(
                f"`groups` is left out, but the app has some: {had}. Name them, or write "
                "`groups: []` to open it to everyone."
            )
        defaults = {key: reading.unset(reader) for key, reader in keys.items() if self.prune}
        return {
            key: list(map(groups.quoted, value)) if key.endswith("groups") else value
            for key, value in (defaults | entry).items()
            if key not in _IDENTITY
        }

    def app(self, entry: Section) -> None:
        row = app_admin.find(entry["host"])
        patterns = hosts.patterns_for(app_admin.clean_host(entry["host"]))
        covered = next((self.wildcards[one] for one in patterns if one in self.wildcards), "")
        values = self._values(entry, row, reading.APP, covered)
        admitted, password_only = (
            values.pop("groups", None),
            values.pop("allow_password_only", None),
        )
        if row:
            app_admin.edit(self.by, row.id, admitted, password_only, Options(**values))
        else:
            row = app_admin.add(
                self.by, entry["host"], admitted or [], bool(password_only), Options(**values)
            )
        self.named.add(row)

    def client(self, entry: Section) -> None:
        client_id, secret = entry.get("client_id", ""), entry.get("secret_file", "")
        row = apps.client_with(client_id) or client_admin.find(entry["name"])
        values = self._values(entry, row, reading.CLIENT)
        checked, details = values.pop("checks_tokens_of", None), client_admin.Details(**values)
        public = entry.get("public", bool(row and row.is_public))
        if public and secret:
            raise Invalid("A public client has no secret.", field="secret_file")
        if row is None:
            row, given = client_admin.add(
                self.by,
                details,
                public=public,
                client_id=client_id,
                secret=secret,
                needs_use=not (checked or "redirect_uris" in entry),
            )
            if given and not secret:
                self.outcome.secrets[row.name] = {
                    "client_id": row.public_id,
                    "client_secret": given,
                }
        elif public != row.is_public:
            raise Invalid("This cannot change. Remove the client, then add it.", field="public")
        else:
            client_admin.edit(self.by, row.id, details)
            client_admin.change_id(self.by, row.id, client_id or row.public_id)
            if secret and tokens.digest(secret) != row.secret_hash:
                client_admin.new_secret(self.by, row.id, secret)
                self.outcome.changed.append(f"client {row.name}: new secret")
        self.named.add(row)
        self.checks.append((entry, row.id, checked))

    def remove_the_rest(self, site: Section) -> None:
        for app in set(apps.every()) - self.named:
            app_admin.remove(self.by, app.id)
        for client in set(apps.every_client()) - self.named:
            client_admin.remove(self.by, client.id)
        db.session.flush()
        kept = {*map(typed.key, site.get("groups", ())), *group_admin.uses()}
        for name in [g.name for g in groups.every() if g.key not in kept and not g.directory_id]:
            group_admin.remove(self.by, name)


def _settings(by: Authority, given: Section) -> None:
    now = exporting.settings({group.key: group.name for group in groups.every()})

    def scope(values: dict[str, Any]) -> tuple[str, str]:
        return "\n".join(map(groups.quoted, values["groups"])), values["starts"] or ""

    rules: dict[str, Callable[[Any], None]] = {
        "enforcement": lambda new: site_policy.set_enforcement(
            by, typed.key(new["level"]), *scope(new)
        ),
        "passkeys": lambda new: passkey_rule.change(by, new["admins"], *scope(new)),
        "trusted_browser_days": lambda days: site_policy.set_trusted_browser_days(by, days),
        "retention_days": lambda days: site_policy.set_retention(by, days),
        "basic_auth": lambda new: site_policy.change_basic_auth(by, **new),
    }
    for key, value in given.items():
        is_section = isinstance(value, Section)
        with value.blamed() if is_section else given.blamed(key):
            rules[key](now[key] | value if is_section else value)
