"""Keeps every import path of releases 0.1.0 and 0.2.0 working, with a `DeprecationWarning`.

Paths are below this package. The released names that nothing needs any more are at the end.
"""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Modules that moved whole: where they were, where they are, and their names.
_WHOLE = {
    ("operations", "admin"): """app_admin app_options authority client_admin first_admin
        group_admin lockdown overview password_links reminders renaming rescue site_policy
        user_admin""",
    ("operations", "upkeep"): "chores doctor figures hash_speed housekeeping keys startup",
    ("operations.backup", "backup"): "archive create encryption restore",
    ("operations.bulk", "admin.bulk"): "actions kinds running",
    ("operations.ldap", "ldap_sync"): "applying check health linking plans sync",
    ("operations.ldap", "accounts.ldap"): "status",
    ("operations.importing", "importing"): "applying findings limits plans tables uploads",
    ("operations.importing", "importing.reading"): "decoding",
    ("operations.importing", "importing.columns"): "guessing header status_titles titles values",
    ("operations.importing", "importing.checking"): """
        entries flag_cells hash_lengths joining review token_cells""",
    ("operations.importing.doubts", "importing.checking"): "credentials parameters statuses watch",
    ("operations.importing.readers", "importing.reading"): """
        authelia frames json_walk keycloak lists rows text_tables workbook xlsx_parts""",
}
MODULES = {
    **{
        f"{old}.{name}": f"{new}.{name}"
        for (old, new), names in _WHOLE.items()
        for name in names.split()
    },
    "operations.directory": "admin.user_list",
    "operations.importing.columns": "importing.columns.placing",
    "operations.importing.strays": "importing.checking.stray_rows",
    "operations.importing.tidying": "importing.checking.nulls_and_arrays",
    "operations.importing.readers.foreign": "importing.reading.other_formats",
    "operations.importing.readers.trim": "importing.reading.client_banners",
}
# Single names, by today's path of the module that they left, or by its last one if it is gone.
# Each leads to `module:name`, or with no module to a name in this file.
NAMES: dict[str, dict[str, str]] = {
    "importing.tables": {
        "HEADER_LINES": "importing.limits:HEADER_LINES",
        "LARGEST_UNPACKED": "importing.limits:LARGEST_UNPACKED",
        "MANGLED": "importing.reading.rows:MANGLED",
        "OPEN_QUOTE": "importing.reading.rows:OPEN_QUOTE",
    },
}


def _warn(old: str, new: str) -> None:
    advice = "is kept for older programs" if new.startswith(":") else f"is now {__package__}.{new}"
    warnings.warn(f"{__package__}.{old} {advice}", DeprecationWarning, stacklevel=3)


def _is_old_package(path: str) -> bool:
    return any(old.startswith(f"{path}.") for old in (*MODULES, *NAMES))


def _former_attribute(path: str, name: str) -> Any:
    if new := NAMES.get(path, {}).get(name):
        _warn(f"{path}.{name}", new)
        module, _colon, attribute = new.partition(":")
        return getattr(import_module(f"{__package__}.{module or 'moved'}"), attribute)
    raise AttributeError(f"module '{__package__}.{path}' has no attribute {name!r}")


def _give_former_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_former_attribute, module.__name__.partition(".")[2])


class _Gone(Loader):
    def exec_module(self, module: ModuleType) -> None:
        if new := MODULES.get(path := module.__name__.partition(".")[2]):
            _warn(path, new)
            sys.modules[module.__name__] = import_module(f"{__package__}.{new}")
        else:
            _give_former_names(module)


class _Present(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _give_former_names(module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _dot, own = fullname.partition(".")
        if package != __package__ or not (own in MODULES or own in NAMES or _is_old_package(own)):
            return None
        spec = None if own in MODULES else PathFinder.find_spec(fullname, path)
        if spec is None or spec.origin is None:  # A folder may be left of an older release.
            return ModuleSpec(fullname, _Gone(), is_package=_is_old_package(own))
        if own in NAMES:
            spec.loader = _Present(fullname, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
