"""Reads Authelia's YAML: its file of users, and its export of TOTP configurations.

The parser's events are taken one user at a time. So memory stays small, no tag builds an object,
and a user named 007 or no keeps that name.
"""

import base64
import re
from collections.abc import Iterator
from typing import Any

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .. import limits
from ..columns import status_titles, titles
from . import rows
from .rows import Rows, Sheet, Unreadable

_USERS = {
    "displayname": "name",
    "given_name": "first_name",
    "family_name": "last_name",
    "email": "email",
    "password": "password_hash",
    "disabled": "disabled",
}
_TOKENS = ("username", "algorithm", "digits", "period")
_SECTION = re.compile(
    r"""(?:^|\A\s*\{\s*)["']?(users|totp_configurations)["']? ?:[ \t]*(?:[#{\[&].*|null|~)?\r?$""",
    re.MULTILINE,
)
_DEEPEST = 16
_MOST_IN_A_ROW = 10_000
# The limit on values that stay in memory or belong to no user: anchors, and other sections.
_MOST_KEPT = 500_000


def is_authelia(top: str) -> bool:
    """Recognise Authelia's files by a section's key. A JSON list of "users" is Keycloak's."""
    found = _SECTION.search(top)
    if found is None or re.search(r'"users" ?:\s*\[', top):
        return False
    # What follows a key in YAML is indented or has a colon. Else this is a title above a table.
    return not re.match(r'\n+[\w"][^:\n]*(\n|\Z)', top[found.end() :])


def read(text: str, top: str) -> Sheet:
    found = _SECTION.search(top)
    section = found[1] if found else ""
    notes: list[str] = []
    if section == "users":
        names, estimate = ["username", *_USERS.values(), "groups"], text.count("password")
    else:
        names, estimate = [*_TOKENS, "totp_secret"], text.count("secret")
    return Sheet(names, _rows(text, section, notes), estimate, notes, settled=True)


def _rows(text: str, section: str, notes: list[str]) -> Rows:
    import yaml

    try:
        for line, name, record in _Events(text).records(section):
            try:
                row = _user(name, record, notes) if section == "users" else _token(record)
            except Invalid as refusal:
                row = Unreadable(refusal)
            except (ValueError, TypeError, AttributeError, KeyError):
                row = Unreadable(Invalid(_("This entry is not written as Authelia writes one.")))
            yield line, row
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        before = text[: getattr(error, "position", 0)]
        raise _broken(mark.line + 1 if mark else rows.count_lines(before)) from None


def _user(name: str, record: dict[str, Any], notes: list[str]) -> list[str]:
    for key in record.keys() - _USERS.keys():
        if record[key] and status_titles.is_sensitive(key):
            raise Invalid(_("Authelia has no key “%(key)s”. Remove it.", key=titles.shown(key)))
    groups = record.get("groups") or []
    cell = groups if isinstance(groups, str) else rows.group_cell(groups, notes)
    return _texts(name, *(record.get(key, "") for key in _USERS), cell)


def _token(record: dict[str, Any]) -> list[str]:
    secret = base64.b64decode("".join(record["secret"].split()), validate=True).decode("ascii")
    if not secret:
        raise ValueError
    return _texts(*(record.get(key, "") for key in _TOKENS), secret)


def _texts(*values: Any) -> list[str]:
    if not all(isinstance(value, str) for value in values):
        raise TypeError
    return list(values)


def _broken(line: int) -> Invalid:
    return limits.refusal(_("The YAML is not valid, or too long, at line %(line)d.", line=line))


class _Events:
    """Builds lists, dicts and strings from the events of PyYAML's safe parser."""

    def __init__(self, text: str) -> None:
        import yaml

        self._events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self._anchors: dict[str, Any] = {}
        self._left, self._kept = 0, 0

    def records(self, section: str) -> Iterator[tuple[int, Any, Any]]:
        """Yield the line, the key if it has one, and the value of each entry in the section."""
        for event in self._events:
            if _kind(event) in ("Scalar", "SequenceStart") and getattr(event, "value", True):
                raise _broken(_line(event))
            self._keep(event, 1)
            for key in self._inside() if _kind(event) == "MappingStart" else ():
                name, start = self._whole(key), next(self._events)
                if name == section and _kind(start).endswith("Start"):
                    yield from self._entries(keyed=_kind(start) == "MappingStart")
                elif self._whole(start) and name in ("users", "totp_configurations"):
                    raise limits.refusal(_("Put the users and the TOTP export in two files."))
                else:
                    self._keep(start, _MOST_IN_A_ROW - self._left)

    def _entries(self, *, keyed: bool) -> Iterator[tuple[int, Any, Any]]:
        for event in self._inside():
            name = self._whole(event, name=True) if keyed else None
            yield _line(event), name, self._whole(next(self._events) if keyed else event)

    def _inside(self) -> Iterator[Any]:
        while not _kind(event := next(self._events)).endswith("End"):
            yield event

    def _whole(self, event: Any, *, name: bool = False) -> Any:
        self._left = _MOST_IN_A_ROW
        return event.value if name and _kind(event) == "Scalar" else self._value(event, 0)

    def _value(self, event: Any, depth: int) -> Any:
        kind, before = _kind(event), self._left
        self._left -= 1
        if depth > _DEEPEST or self._left < 0:
            raise _broken(_line(event))
        value: Any
        if kind == "Alias":
            if event.anchor not in self._anchors:
                raise _broken(_line(event))
            return self._anchors[event.anchor]
        if kind == "Scalar":
            value = "" if event.value in ("~", "null") and not event.style else event.value
            if len(value) > limits.LONGEST_ROW:
                raise limits.too_long(_line(event))
        else:
            value = [self._value(inner, depth + 1) for inner in self._inside()]
            value = self._mapping(event, value) if kind == "MappingStart" else value
        if event.anchor:
            self._keep(event, before - self._left)
            self._anchors[event.anchor] = value
        return value

    def _mapping(self, event: Any, flat: list[Any]) -> dict[str, Any]:
        keys = [key.lower() for key in flat[::2] if isinstance(key, str)]
        if 2 * len(set(keys)) != len(flat):  # A key twice, or one that is no text.
            raise _broken(_line(event))
        own = dict(zip(keys, flat[1::2], strict=True))
        merged = own.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            self._left -= len(other) + 1
            if not isinstance(other, dict) or self._left < 0:
                raise _broken(_line(event))
            own = other | own
        return own

    def _keep(self, event: Any, count: int) -> None:
        self._kept += count
        if self._kept > _MOST_KEPT:
            raise _broken(_line(event))


def _kind(event: object) -> str:
    return type(event).__name__.removesuffix("Event")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
