"""Reads files that have one user on each line and no header: htpasswd, and otpauth URIs."""

import re
from collections.abc import Callable
from urllib.parse import parse_qs, unquote

from ...accounts import hash_kinds
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from . import rows
from .rows import Rows, Sheet, Unreadable

# Comments, blank lines, and the line with which Authelia ends its list.
_NO_USER = re.compile(r"#.*|Successfully exported \d+ .*|")
_URI = re.compile(r"otpauth://[^/?]*/([^?]*)\?(.*)", re.IGNORECASE)


def is_uris(top: str) -> bool:
    if not _first_lines(top):
        return "Successfully exported 0 " in top
    return any(line.lower().startswith("otpauth://") for line in _first_lines(top)[:2]) and not any(
        re.fullmatch(r"[\w ]+([,;\t|].*)", line) for line in _first_lines(top)[:1]
    )


def is_htpasswd(top: str) -> bool:
    """Recognise an htpasswd file by its first lines. One hash of a known kind is enough."""
    pairs = [re.match(r"[^:,;\t|]+:([^:\s]*)(:|$)", line) for line in _first_lines(top)]
    return all(pairs[:1]) and any(
        pair and (hash_kinds.kind_of(pair[1]) or re.fullmatch(r"[./0-9A-Za-z]{13}", pair[1]))
        for pair in pairs
    )


def read_uris(text: str) -> Sheet:
    return _sheet(text, "totp_secret", _uri_row)


def read_htpasswd(text: str) -> Sheet:
    return _sheet(text, "password_hash", _htpasswd_row)


def _first_lines(top: str) -> list[str]:
    return [line for line in map(_bare, top.splitlines()) if not _NO_USER.fullmatch(line)][:30]


def _bare(line: str) -> str:
    """Return the line without the quotes that a spreadsheet puts around it."""
    return line.strip().strip('"')


def _sheet(text: str, column: str, row_of: Callable[[str], list[str]]) -> Sheet:
    def found() -> Rows:
        for number, line in enumerate(map(_bare, rows.lines_of(text)), start=1):
            if not _NO_USER.fullmatch(line):
                yield number, row_of(line)

    return Sheet(["username", column], found(), rows.count_lines(text), settled=True)


def _htpasswd_row(line: str) -> list[str]:
    if ":" not in line:
        return Unreadable(Invalid(_("The line is not a user name, a colon and a hash.")))
    return line.split(":", 2)[:2]  # A comment may follow.


def _uri_row(line: str) -> list[str]:
    if not (uri := _URI.fullmatch(line)):
        return Unreadable(Invalid(_("The line is not an otpauth:// URI with a user name.")))
    label = unquote(uri[1])
    prefix = parse_qs(uri[2]).get("issuer", [""])[0] + ":"  # It may have a colon of its own.
    account = label.removeprefix(prefix) if label.startswith(prefix) else label.split(":", 1)[-1]
    return [account, line]
