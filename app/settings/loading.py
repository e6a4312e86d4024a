"""Gathers the settings: defaults, the home's config.py, the environment, then overrides."""

import codecs
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sqlalchemy import URL

from ..primitives.refusals import Fault
from ..primitives.resources import IN_CHECKOUT, RESOURCES
from . import Settings
from .parsers import PARSERS

DEFAULT_PORT = 8000

# The names that scripts written for Atlassian Data Center pass with -D.
PROPERTY_NAMES = {
    "atlassian.authentication.legacy.mode": "LEGACY_LOGIN",
    "atlassian.authentication.2sv.enforcement.enabled": "ENFORCEMENT",
    "atlassian.authentication.2sv.rate.limit.tolerated.failures.count": "TOLERATED_FAILURES",
    "atlassian.recovery.password": "RECOVERY_PASSWORD",
}


def load_settings(
    overrides: Mapping[str, object] | None = None,
    *,
    home: Path | None = None,
    port: int = DEFAULT_PORT,
) -> Settings:
    """Raises a `Fault` that lists every wrong value by name."""
    home = (home or _default_home()).expanduser().absolute()
    given = _read_file(RESOURCES / "config.py") | _read_file(home / "config.py")
    given |= {
        name: os.environ[f"NIDAN_{name}"] for name in PARSERS if f"NIDAN_{name}" in os.environ
    }
    given |= {PROPERTY_NAMES.get(name, name): value for name, value in (overrides or {}).items()}

    problems = [f"{name} is not a setting" for name in given if name not in PARSERS]
    values: dict[str, Any] = {}
    for name, parse in PARSERS.items():
        try:
            values[name.lower()] = parse(given[name])
        except ValueError as error:
            problems.append(f"{name} {error}")
    if given["SMTP_URL"] and not given["MAIL_FROM"]:
        problems.append("MAIL_FROM must be set when SMTP_URL is")
    if problems:
        raise Fault("These settings are wrong:" + "".join(f"\n  {line}" for line in problems))

    values["base_url"] = values["base_url"] or f"http://localhost:{port}"
    values["database_url"] = values["database_url"] or default_database_url(home)
    return Settings(home=home, **values)


def unknown_variables() -> list[str]:
    """Worth a warning only: Kubernetes, for one, sets NIDAN_PORT for a service named nidan."""
    known = {f"NIDAN_{name}" for name in (*PARSERS, "HOME")}
    return sorted(name for name in os.environ if name.startswith("NIDAN_") and name not in known)


def default_database_url(home: Path) -> str:
    return URL.create("sqlite", database=str(home / "nidan.db")).render_as_string()


def _default_home() -> Path:
    if named := os.environ.get("NIDAN_HOME"):
        return Path(named)
    if IN_CHECKOUT:
        return RESOURCES / "instance"
    from platformdirs import user_data_path

    return user_data_path("nidan")


def as_python_source(saved: bytes) -> bytes:
    """Python reads UTF-8 and declared encodings, but not the UTF-16 that Windows likes to save."""
    utf16 = saved.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return saved.decode("utf-16").encode() if utf16 else saved


def _read_file(path: Path) -> dict[str, object]:
    names: dict[str, object] = {"__file__": str(path)}
    try:
        exec(compile(as_python_source(path.read_bytes()), path, "exec"), names)  # noqa: S102
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except SyntaxError as error:
        # The line itself stays out of the message: it may hold a password.
        raise Fault(f"{path}, line {error.lineno}: {error.msg}") from None
    except Exception as error:
        raise Fault(f"{path} cannot be read: {type(error).__name__}: {error}") from None
    return {name: value for name, value in names.items() if name.isupper() and name[0] != "_"}
