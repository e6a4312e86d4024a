"""The operator's settings, checked and typed. The top-level config.py documents each."""

from dataclasses import dataclass, field
from functools import cached_property
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path
from typing import cast
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from flask import current_app

# The hosts to which a secret for mail may go without TLS.
THIS_MACHINE = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Settings:
    home: Path
    base_url: str
    site_name: str
    database_url: str = field(repr=False)
    legacy_login: bool
    enforcement: str
    tolerated_failures: int
    recovery_password: str | None = field(repr=False)
    unlock_minutes: int
    smtp_url: str | None = field(repr=False)
    mail_from: str | None
    trusted_proxies: tuple[IPv4Network | IPv6Network, ...]
    cookie_domain: str | None
    session_hours: int
    remember_days: int
    argon2_memory_kib: int
    argon2_time_cost: int
    argon2_parallelism: int
    idle_minutes: int | None = None
    password_blocklist: Path | None = None
    metrics_token: str | None = field(default=None, repr=False)
    ldap_url: tuple[str, ...] | None = None
    ldap_base_dn: str | None = None
    ldap_bind_dn: str | None = None
    ldap_bind_password: str | None = field(default=None, repr=False)
    ldap_ca_file: Path | None = None
    ldap_user_filter: str | None = None
    ldap_group_filter: str | None = None
    ldap_attributes: tuple[tuple[str, str], ...] | None = None
    ldap_sync_minutes: int = 15
    ldap_lockout_failures: int | None = None
    ldap_lockout_minutes: int | None = None
    database_connections: int = 16
    audit_to_stdout: bool = False
    drain_seconds: int = 0
    smtp_oauth_token_url: str | None = None
    smtp_oauth_client_id: str | None = None
    smtp_oauth_client_secret: str | None = field(default=None, repr=False)
    smtp_oauth_scope: str = "https://outlook.office365.com/.default"
    ldap_cert_file: Path | None = None
    ldap_key_file: Path | None = None
    ldap_timeout_seconds: int = 5
    ldap_password_change: bool = False
    ldap_password_url: str | None = None
    language: str = "en"
    time_zone: str = "UTC"
    help_contact: str | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @cached_property
    def base_path(self) -> str:
        """The sub-path, such as `/auth`; empty at the root."""
        return urlsplit(self.base_url).path

    @cached_property
    def origin(self) -> str:
        """Scheme, host and port, as a browser writes them in `Origin`."""
        return self.base_url.removesuffix(self.base_path)

    @cached_property
    def host(self) -> str:
        return urlsplit(self.base_url).hostname or ""

    @property
    def https(self) -> bool:
        return self.base_url.startswith("https:")

    @property
    def uses_sqlite(self) -> bool:
        return self.database_url.startswith("sqlite")

    @property
    def keys_folder(self) -> Path:
        return self.home / "keys"


def settings() -> Settings:
    """Return the running application's settings."""
    return cast(Settings, current_app.extensions["settings"])
