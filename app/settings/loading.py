"""Gathers the settings: defaults, the home's config.py, the environment, then overrides."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from sqlalchemy import URL

from ..primitives.refusals import Fault
from ..primitives.resources import IN_CHECKOUT, RESOURCES
from . import Settings, config_file, environment, strays
from .config_file import as_python_source as as_python_source
from .parsers import PARSERS
from .parsers import PROPERTY_NAMES as PROPERTY_NAMES
from .strays import unknown_variables as unknown_variables

DEFAULT_PORT = 8000


def load_settings(
    overrides: Mapping[str, object] | None = None,
    *,
    home: Path | None = None,
    port: int = DEFAULT_PORT,
) -> Settings:
    """Return the checked settings, or raise a `Fault` that lists every wrong value by name."""
    home = (home or _default_home()).expanduser().absolute()
    given = config_file.read(RESOURCES / "config.py") | config_file.read(home / "config.py")
    variables = environment.read()  # After the files, which may set some.
    given |= variables.values
    given |= {PROPERTY_NAMES.get(name, name): value for name, value in (overrides or {}).items()}

    problems = variables.problems + [_unknown(name) for name in given if name not in PARSERS]
    values: dict[str, Any] = {}
    for name, parse in PARSERS.items():
        try:
            values[name.lower()] = parse(given[name])
        except ValueError as error:
            problem = f"{name} {error}"
            if name in variables.from_files:  # The wrong file may be another setting's secret.
                problem = re.split(", not ['\"]|: ", problem)[0] + f" (from NIDAN_{name}_FILE)"
            problems.append(problem)
    if str(given["SMTP_URL"] or "").strip() and not str(given["MAIL_FROM"] or "").strip():
        problems.append("MAIL_FROM must be set when SMTP_URL is")
    problems += _oauth_problems(values)
    problems += _directory_problems(values)
    if problems:
        raise Fault("These settings are wrong:" + "".join(f"\n  {line}" for line in problems))

    values["base_url"] = values["base_url"] or f"http://localhost:{port}"
    values["database_url"] = values["database_url"] or default_database_url(home)
    return Settings(home=home, **values)


def _directory_problems(values: dict[str, Any]) -> Iterator[str]:
    urls = values.get("ldap_url")
    if not urls:
        return
    if not values.get("ldap_base_dn", True):
        yield (
            "LDAP_BASE_DN must be set when LDAP_URL is. So must LDAP_BIND_DN and "
            "LDAP_BIND_PASSWORD, unless the directory can be searched anonymously"
        )
    for name, needed in (
        ("LDAP_BIND_DN", "LDAP_BIND_PASSWORD"),
        ("LDAP_BIND_PASSWORD", "LDAP_BIND_DN"),
        ("LDAP_KEY_FILE", "LDAP_CERT_FILE"),
    ):
        if values.get(name.lower()) and not values.get(needed.lower(), True):
            yield f"{needed} must be set when {name} is"
    if values.get("ldap_password_change") and any(url.startswith("ldap://") for url in urls):
        yield "LDAP_PASSWORD_CHANGE needs TLS: use ldaps:// or ldap+starttls:// in LDAP_URL"


def _oauth_problems(values: dict[str, Any]) -> list[str]:
    """List what a login by XOAUTH2 lacks. A name missing from `values` is already reported."""
    needed = ("SMTP_OAUTH_TOKEN_URL", "SMTP_OAUTH_CLIENT_ID", "SMTP_OAUTH_CLIENT_SECRET")
    given = [name for name in needed if values.get(name.lower(), True)]
    if not given or not values.get("smtp_url"):
        return []
    problems = [f"{name} must be set when {given[0]} is" for name in needed if name not in given]
    url = urlsplit(values["smtp_url"])
    if not url.username or url.password:
        problems.append(
            f"SMTP_URL must have the mailbox as its user, and no password, with {given[0]}"
        )
    return problems


def _unknown(name: str) -> str:
    meant = strays.meant_by(name)
    return f"{name} is not a setting" + (f". Did you mean {meant}?" if meant else "")


def default_database_url(home: Path) -> str:
    return URL.create("sqlite", database=str(home / "nidan.db")).render_as_string()


def _default_home() -> Path:
    if named := environment.home():
        return Path(named)
    if IN_CHECKOUT:
        return RESOURCES / "instance"
    from platformdirs import user_data_path

    return user_data_path("nidan")
