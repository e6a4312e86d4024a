"""Reads the file into plain values, and keeps the line of each for refusals.

Values are typed by their key and not by their look, so a group named `no` or `007` keeps its name.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import yaml

from ...primitives import typed
from ...primitives.refusals import Forbidden, Invalid, NotFound

LARGEST = 8 * 1024 * 1024
MOST_ITEMS = 100_000
_MOST_ALIASES = 1000
_DEEPEST = 8

Reader = Callable[[yaml.Node], Any]


class Section(dict[str, Any]):
    """A mapping of the file, with its own line and that of each key."""

    line = 1

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}

    @contextmanager
    def blamed(self, key: str = "") -> Iterator[None]:
        """Give a rule's refusal the line of the field that it names."""
        try:
            yield
        except (Invalid, Forbidden, NotFound) as refusal:
            named = (refusal.field or "").removeprefix("passkey_").removeprefix("allowed_")
            named = "level" if named == "enforcement" else named
            key = key or (named if named in self.lines else "")
            line = f"Line {self.lines.get(key, self.line)}{', ' + key if key else ''}"
            raise Invalid(f"{line}: {refusal.message}") from None


def _refusal(node: yaml.Node, message: str) -> Invalid:
    return Invalid(f"Line {node.start_mark.line + 1}: {message}")


def _is_null(node: yaml.Node) -> bool:
    is_plain = isinstance(node, yaml.ScalarNode) and not node.style
    return is_plain and node.value in ("", "~", "null", "Null", "NULL")


def text(node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode) or not typed.is_storable(node.value):
        raise _refusal(node, "Expected one value, as text.")
    return "" if _is_null(node) else str(node.value).strip()


def word(node: yaml.Node) -> str:
    if not typed.key(value := text(node)):
        raise _refusal(node, "This must not be empty.")
    return value


def flag(node: yaml.Node) -> bool:
    value = typed.key(text(node))
    if value not in ("true", "yes", "on", "false", "no", "off"):
        raise _refusal(node, "Expected true or false.")
    return value in ("true", "yes", "on")


def list_of(item: Reader) -> Reader:
    def read(node: yaml.Node) -> list[Any]:
        if not isinstance(node, yaml.SequenceNode):
            raise _refusal(node, "Expected a list, such as [a, b], or [] for an empty one.")
        return [item(one) for one in node.value]

    return read


def section(*required: str, **keys: Reader) -> Reader:
    def read(node: yaml.Node) -> Section:
        if not isinstance(node, yaml.MappingNode):
            raise _refusal(node, f"Expected keys with values: {', '.join(keys)}.")
        found = Section()
        found.line = node.start_mark.line + 1
        for name, value in node.value:
            if (key := text(name)) not in keys:
                raise _refusal(name, f"Unknown key {key[:40]!r}. Known here: {', '.join(keys)}.")
            if key in found:
                raise _refusal(name, f"The key {key} is here twice.")
            found[key], found.lines[key] = keys[key](value), name.start_mark.line + 1
        for key in required:
            if key not in found:
                raise _refusal(node, f"The key {key} is missing.")
        return found

    return read


_WORDS = list_of(word)
_ACCESS = {
    "groups": _WORDS,
    "allow_password_only": flag,
    "require_passkey": flag,
    "fresh_minutes": text,
    "send_groups": _WORDS,
}
APP = {
    "host": word,
    "name": text,
    "url": text,
    **_ACCESS,
    "allow_preflight": flag,
    "public_paths": _WORDS,
}
CLIENT = {
    "name": word,
    "client_id": word,
    "public": flag,
    "redirect_uris": _WORDS,
    "logout_redirect_uris": _WORDS,
    "backchannel_logout_uri": text,
    **_ACCESS,
    "scopes": _WORDS,
    "max_days": text,
    "claims": _WORDS,
    "checks_tokens_of": _WORDS,
    "device_flow": flag,
}
_SITE = section(
    groups=_WORDS,
    apps=list_of(section("host", **APP)),
    clients=list_of(section("name", **CLIENT, secret_file=word)),
    settings=section(
        enforcement=section(level=word, groups=_WORDS, starts=text),
        passkeys=section(admins=flag, groups=_WORDS, starts=text),
        trusted_browser_days=word,
        retention_days=word,
        basic_auth=section(blocked=flag, users=_WORDS, paths=_WORDS, warn=flag),
    ),
)


def unset(reader: Reader) -> Any:
    """Return the value that takes an option back to its default."""
    return False if reader is flag else "" if reader is text else []


def read(content: bytes) -> Section:
    if len(content) > LARGEST:
        raise Invalid(f"The file is larger than {LARGEST >> 20} MiB.")
    try:
        _refuse_excess(content)
        root = yaml.compose(content, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise Invalid(f"Line {line}: This is not YAML: {error.problem}.") from None
    except yaml.reader.ReaderError as error:
        if error.encoding == "unicode":
            line = content.decode(errors="replace")[: error.position].count("\n") + 1
            raise Invalid(f"Line {line}: This has a control character.") from None
        raise Invalid("The file is not text in UTF-8 or UTF-16. Save it as UTF-8.") from None
    if root is None:
        raise Invalid("The file is empty. `nidan site export` prints one to start from.")
    site: Section = _SITE(root)
    return site


def _refuse_excess(content: bytes) -> None:
    depth = aliases = 0
    for count, event in enumerate(yaml.parse(content, yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
            event, yaml.CollectionEndEvent
        )
        aliases += isinstance(event, yaml.AliasEvent)
        line = f"Line {event.start_mark.line + 1 if event.start_mark else 1}"
        if getattr(event, "tag", None):
            raise Invalid(f"{line}: Tags, such as !vault, are not read. Put the value itself here.")
        if depth > _DEEPEST or aliases > _MOST_ALIASES or count > MOST_ITEMS:
            raise Invalid(f"{line}: The file has too many values, levels or aliases.")
