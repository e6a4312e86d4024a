"""Finds what looks like a setting but has no effect, and the spelling that would have one."""

import ast
import os
import re
import warnings
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from urllib.parse import urlsplit

from . import Settings, config_file, environment
from .parsers import PARSERS, PROPERTY_NAMES

# What Flask and Django call the same things.
_FOREIGN = {
    "SQLALCHEMY_DATABASE_URI": "DATABASE_URL",
    "DB_URL": "DATABASE_URL",
    "SERVER_NAME": "BASE_URL",
    "SESSION_COOKIE_DOMAIN": "COOKIE_DOMAIN",
    "DEFAULT_FROM_EMAIL": "MAIL_FROM",
    "MAIL_DEFAULT_SENDER": "MAIL_FROM",
    **dict.fromkeys(["MAIL_SERVER", "EMAIL_HOST", "SMTP_HOST", "SMTP_SERVER"], "SMTP_URL"),
    **dict.fromkeys(["SMTP_PORT", "SMTP_USER", "SMTP_PASSWORD"], "SMTP_URL"),
}
_NEVER_TRUE = re.compile(r"__name__ == '__main__'|'__main__' == __name__|False|None|0")
_CONFIG_LIKE = re.compile(
    r"(config|settings|nidan)\.(py|py\.txt|txt|ya?ml|toml|json|ini|conf|cfg|env)|\.env", re.I
)


def meant_by(name: str) -> str | None:
    """Return the setting that a misspelt name most likely stands for."""
    known = {
        _letters(spelling): setting
        for spelling, setting in (PROPERTY_NAMES | _FOREIGN | {n: n for n in PARSERS}).items()
    }
    close = get_close_matches(_letters(name).removeprefix("NIDAN"), known, 1, 0.8)
    return known[close[0]] if close else None


def unknown_variables() -> list[str]:
    """List the NIDAN variables that are no setting.

    They get only a warning, because Kubernetes sets NIDAN_PORT for a service named nidan.
    """
    return sorted(
        name for name in os.environ.keys() - environment.VARIABLES if re.match("(?i) *nidan", name)
    )


def find(site: Settings) -> list[str]:
    """Return a warning for each would-be setting in config.py, the environment or the home."""
    statements = _statements(site.home / "config.py")
    return [
        *_in_config(site.home / "config.py", statements),
        *_in_environment(statements),
        *(
            f"{path} is ignored. Settings go in {site.home / 'config.py'}."
            for path in sorted(site.home.glob("*"))
            if _CONFIG_LIKE.fullmatch(path.name) and path.name != "config.py"
        ),
        *_without_effect(site),
    ]


def _letters(name: str) -> str:
    return re.sub("[^A-Z0-9]", "", name.upper())


def _statements(path: Path) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(config_file.as_python_source(path.read_bytes()))
    except (OSError, SyntaxError, ValueError):  # Loading reports these.
        return ast.Module([], [])


def _names(tree: ast.AST, use: type[ast.expr_context]) -> list[ast.Name]:
    return [n for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, use)]


def _in_config(path: Path, module: ast.Module) -> Iterator[str]:
    """Yield a warning for each line without effect. A name that the file reads is no mistake."""
    read = {name.id for name in _names(module, ast.Load)}
    causes: dict[ast.Name, str] = {}
    for name in _names(module, ast.Store):
        if name.id not in PARSERS and name.id not in read and (meant := meant_by(name.id)):
            causes[name] = f"Write {meant}"
    for node in ast.walk(module):
        if isinstance(node, ast.AnnAssign) and node.value is None:
            for name in _names(node.target, ast.Store):
                if meant := meant_by(name.id):
                    causes[name] = f"Write {meant} = ..., with an equals sign"
        elif isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name not in read:
            for name in _names(node, ast.Store):
                if name.id in PARSERS:
                    causes[name] = f"Set it outside {node.name}"
        elif isinstance(node, ast.If) and _NEVER_TRUE.fullmatch(ast.unparse(node.test)):
            for name in _names(ast.Module(node.body, []), ast.Store):
                if name.id in PARSERS:
                    causes[name] = f"Set it outside the `if` of line {node.lineno}"
    causes |= _set_again(module)
    found = [(name.lineno, name.id, cause) for name, cause in causes.items()]
    for line, spelling, cause in sorted([*found, *_set_in_an_object(module, read)]):
        yield f"{path}, line {line}: {spelling} has no effect. {cause}."


def _set_again(module: ast.Module) -> Iterator[tuple[ast.Name, str]]:
    """Find the settings that a later line replaces unread, whatever happens in between."""
    unread: dict[str, ast.Name] = {}
    for statement in module.body:
        for name in _names(statement, ast.Load):
            unread.pop(name.id, None)
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            for name in _names(statement, ast.Store):
                if name.id in unread:
                    yield unread[name.id], f"Line {name.lineno} sets it again"
                if name.id in PARSERS:
                    unread[name.id] = name


def _set_in_an_object(module: ast.Module, read: set[str]) -> Iterator[tuple[int, str, str]]:
    """Find settings written as a key, a keyword or an attribute, and nowhere as a variable."""
    if read & {"globals", "locals", "vars", "exec", "setattr"}:  # These can make variables of them.
        return
    variables = {name.id for name in _names(module, ast.Store)}
    for node in ast.walk(module):
        match node:
            case ast.Dict(keys=keys):
                spelt = [(key.lineno, key.value) for key in keys if isinstance(key, ast.Constant)]
            case (
                ast.keyword(arg=word)
                | ast.Attribute(attr=word, ctx=ast.Store())
                | ast.Subscript(slice=ast.Constant(value=word), ctx=ast.Store())
            ):
                spelt = [(node.lineno, word)]
            case _:
                continue
        for line, name in spelt:
            if name in PARSERS and name not in variables:
                yield line, str(name), f"Write {name!s} = ... on a line of its own"


def _in_environment(config: ast.Module) -> Iterator[str]:
    # config.py may well read a variable itself.
    read = {node.value for node in ast.walk(config) if isinstance(node, ast.Constant)}
    for name in unknown_variables():
        if name not in read:
            stem = re.sub("(?i)_file$", "", name)
            meant = "HOME" if _letters(name) == "NIDANHOME" else meant_by(stem)
            suffix = "_FILE" if stem != name else ""
            advice = f" Did you mean NIDAN_{meant}{suffix}?" if meant else ""
            yield f"The variable {name} is no setting, and is ignored.{advice}"
    in_config = {name.id for name in _names(config, ast.Store)}
    # Shells set LANGUAGE for a purpose of their own.
    for name in sorted((os.environ.keys() & PARSERS.keys()) - read - in_config - {"LANGUAGE"}):
        if not {f"NIDAN_{name}", f"NIDAN_{name}_FILE"} & os.environ.keys():
            yield f"The variable {name} is ignored. Did you mean NIDAN_{name}?"


def _without_effect(site: Settings) -> Iterator[str]:
    if site.smtp_url and urlsplit(site.smtp_url).query:
        yield "What follows ? in SMTP_URL has no effect. For TLS use smtp+starttls:// or smtps://."
    if site.smtp_oauth_token_url and not site.smtp_url:
        yield "SMTP_OAUTH_TOKEN_URL has no effect without SMTP_URL."
    if not site.ldap_url:
        for name in PARSERS:
            has_default = name in ("LDAP_SYNC_MINUTES", "LDAP_TIMEOUT_SECONDS")
            if name.startswith("LDAP_") and not has_default and getattr(site, name.lower()):
                yield f"{name} has no effect without LDAP_URL."
