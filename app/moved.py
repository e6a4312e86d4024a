"""Keeps every import path of releases 0.1.0 and 0.2.0 working, with a `DeprecationWarning`.

Paths are below this package, unless they start with a slash. Released names that nothing needs any
more are at the end.
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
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
    "accounts.renewal": "accounts.repeats",
    "twostep.lost_keys": "accounts.repeats",
    "web.renewing": "web.repeats",
    "operations.directory": "admin.user_list",
    "operations.importing.columns": "importing.columns.placing",
    "operations.importing.strays": "importing.checking.stray_rows",
    "operations.importing.tidying": "importing.checking.nulls_and_arrays",
    "operations.importing.readers.foreign": "importing.reading.other_formats",
    "operations.importing.readers.trim": "importing.reading.client_banners",
}
# Single names, by today's path of the module that they left, or by its last one if it is gone.
# Each leads to `module:name`, or with no module to a name in this file.
NAMES = {
    "importing.tables": {
        "HEADER_LINES": "importing.limits:HEADER_LINES",
        "LARGEST_UNPACKED": "importing.limits:LARGEST_UNPACKED",
        "MANGLED": "importing.reading.rows:MANGLED",
        "OPEN_QUOTE": "importing.reading.rows:OPEN_QUOTE",
    },
    "primitives.allocator": {"prefer_huge_pages": ":prefer_huge_pages"},
    "admin.authority": {
        "require_role": "admin.authority:require",
        "role_to_manage": ":role_to_manage",
        "acts_as_sysadmin": ":acts_as_sysadmin",
    },
    "accounts.ldap.password": {"asking": ":asking"},
    "ldap.reader": {"opened": ":opened", "LOGIN_SECONDS": ":LOGIN_SECONDS"},
    "ldap.replicas": {"first_that_answers": ":first_that_answers"},
    "accounts.repeats": {"renew": "accounts.visits:renew", "repeat": ":repeat_renewal"},
    "accounts.sessions": {"end_all": ":end_all"},
    "admin.user_admin": {name: f"admin.blocks:{name}" for name in ("unblock", "MOST_CLEARS_A_DAY")},
    "twostep.enrollment": {"SETUP_LASTS": "twostep.setups:LASTS"},
    "backup.archive": {"is_encrypted": ":is_encrypted"},
    "http.routes": {"LazyRule": "/werkzeug.routing:Rule"},
    "web.rendering": {"install": ":install_rendering", "_kept": ":render_part"},
}


def _full(path: str) -> str:
    return path[1:] if path.startswith("/") else f"{__package__}.{path}"


def _warn(old: str, new: str) -> None:
    advice = (
        "is kept for older programs"
        if new.startswith(":")
        else f"is now {_full(new).replace(':', '.')}"
    )
    warnings.warn(f"{__package__}.{old} {advice}", DeprecationWarning, stacklevel=3)


def _is_old_package(path: str) -> bool:
    return any(old.startswith(f"{path}.") for old in (*MODULES, *NAMES))


def _is_listed(path: str) -> bool:
    return path in MODULES or path in NAMES or _is_old_package(path)


def _is_gone(path: str) -> bool:
    return path.startswith("operations") or path in (*MODULES, "http.routes", "web.rendering")


def _former_attribute(path: str, name: str) -> Any:
    if new := NAMES.get(path, {}).get(name):
        _warn(f"{path}.{name}", new)
        module, _colon, attribute = new.partition(":")
        return getattr(import_module(_full(module or "moved")), attribute)
    if _is_listed(child := f"{path}.{name}".lstrip(".")) and _is_gone(child):
        _warn(child, MODULES.get(child, ":"))
        return import_module(_full(MODULES.get(child, child)))
    raise AttributeError(f"module {_full(path).rstrip('.')!r} has no attribute {name!r}")


def _give_former_names(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_former_attribute, module.__name__.partition(".")[2])


class _Gone(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        if new := MODULES.get(spec.name.partition(".")[2]):  # Another thread may be left with this.
            vars(module)["__getattr__"] = partial(getattr, import_module(_full(new)))
        return module

    def exec_module(self, module: ModuleType) -> None:
        if new := MODULES.get(path := module.__name__.partition(".")[2]):
            _warn(path, new)
            sys.modules[module.__name__] = import_module(_full(new))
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
        if package != __package__ or not _is_listed(own):
            return None
        if _is_gone(own):
            return ModuleSpec(fullname, _Gone(), is_package=_is_old_package(own))
        if (spec := PathFinder.find_spec(fullname, path)) and spec.origin:
            spec.loader = _Present(fullname, spec.origin)
        return spec


def install() -> None:
    sys.meta_path.insert(0, _Finder())
    _give_former_names(sys.modules[__package__])


LOGIN_SECONDS = 5


def install_rendering(jinja: Any) -> None:
    jinja.globals["kept"] = render_part


def render_part(*_key: object, caller: Callable[[], str]) -> str:
    return caller()


def role_to_manage(role: str) -> Any:
    models = import_module(_full("store.models"))
    return models.Role.SYSADMIN if role in models.BEYOND_ADMINS else models.Role.ADMIN


def acts_as_sysadmin(by: Any) -> bool:
    return bool(by.may(import_module(_full("store.models")).Permission.MANAGE_SYSADMINS))


@contextmanager
def first_that_answers(url: str = "") -> Iterator[Any]:
    from .accounts.ldap import service
    from .ldap import replicas

    with closing(replicas.connect(url or service.ask(lambda reader: reader.url))) as connection:
        replicas.bind_service(connection)
        yield connection


@contextmanager
def opened(seconds: int = LOGIN_SECONDS, url: str = "") -> Iterator[Any]:
    from .accounts.ldap import service
    from .ldap.reader import Reader

    with first_that_answers(url) as connection:
        connection.allow(seconds)
        yield Reader(connection, service.LINKED)


def asking() -> Any:
    from .accounts.ldap import password

    return opened(url=password.ask(lambda reader: reader.url))


def end_all(user: Any, keep: Any = None) -> None:
    from .accounts import sessions

    sessions.end(user, keep)
    sessions.end_pending(user)
    sessions.forget_browsers(user)


def repeat_renewal(former_token: str, secret: str) -> Any:
    from sqlalchemy import select

    from .accounts import repeats, sessions, users
    from .primitives import clock, tokens
    from .store.database import db, transaction
    from .store.models import Session

    renewed = select(Session).filter_by(former_hash=tokens.digest(former_token))
    renewed = renewed.where(clock.is_running(Session.former_until, repeats.DOUBLE_SUBMIT_SECONDS))
    token = repeats.next_token(former_token, secret)
    with transaction(
        users.lock_of(db.session.scalar(renewed.with_only_columns(Session.user_id)) or 0)
    ):
        if session := db.session.scalar(renewed):
            if sessions.find(token) is session:
                return token, session
            session.former_until = 0
    return None


def is_encrypted(path: Any) -> bool:
    from .backup import encryption

    with path.open("rb") as file:
        return encryption.is_encrypted(file.read(64))


def prefer_huge_pages(size: int) -> None:
    """Leave the size of pages to the system."""
