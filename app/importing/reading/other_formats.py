"""Names the formats that are not read, each with its way out."""

import re

from ...primitives.i18n import N_, _
from .. import limits

_BY_FIRST_BYTES = {
    rb"\xd0\xcf\x11\xe0": N_(
        "This is an old or password-protected Excel file. Save it as xlsx or CSV."
    ),
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a": N_(
        "This is a compressed archive. Unpack it first."
    ),
    rb"SQLite format 3\0": N_(
        "This is an SQLite database. Export a query with sqlite3 -csv -header."
    ),
    rb"PGDMP": N_(
        "This is a PostgreSQL dump (pg_dump). Restore it, and export a query with psql --csv."
    ),
    rb"%PDF-|\x89PNG|\xff\xd8\xff": N_("This is a PDF or a picture. Export the users as CSV."),
}
_BY_TEXT = {
    r"^dn::? ?\S.*\r?\n( |[\w;-]+:)": N_(
        "This is LDIF, from an LDAP directory. Connect the directory with the LDAP_URL setting "
        "instead: its users then log in with no import."
    ),
    r"^-- PostgreSQL database|^COPY .* FROM stdin;": _BY_FIRST_BYTES[rb"PGDMP"],
    r"^-- (MySQL|MariaDB) dump|^(INSERT INTO|CREATE TABLE) ": N_(
        "This is an SQL dump. Restore it, and export a query with mysql --batch or psql --csv."
    ),
    r"^-\[ RECORD 1 \]|^\*+ 1\. row \*+": N_(
        "This is a database client's expanded output. Run the query again without \\x or \\G."
    ),
    r"\A\s*<(\?xml|!DOCTYPE|html|Objs|(?i:table|tr)\b)": N_(
        "This is XML or HTML. Export the users as CSV."
    ),
    r"\A\s*otpauth-migration:": N_(
        "This is Google Authenticator's transfer format. Convert it to otpauth:// URIs."
    ),
    r"\A[\w.$-]+:[^:\s]*:\d*:\d*(:[^:\n]*){3}((:\d*){2})?\r?$": N_(
        "This is a Unix passwd or shadow file. Keep people's lines of the shadow file, and cut "
        "them to name and hash with cut -d: -f1,2."
    ),
    r"\A[^:,\s]+:[^:\n]+:[0-9a-f]{32}\r?$": N_(
        "This is an htdigest file, whose hashes Nidan cannot check. Import the user names alone, "
        "and send invitations."
    ),
}
_YAML = r"\A(\s*#.*\n)*+\s*(---\s*\n|%YAML|(- )?\w+:[ \t]*\r?\n\s*[\w-])"
_PLAIN_HTPASSWD = r"(\s*#.*\n)*+\s*[^\s:,;|\"]+:(?!//)\S"


def refuse_bytes(content: bytes) -> None:
    for mark, message in _BY_FIRST_BYTES.items():
        if re.match(mark, content):
            raise limits.refusal(_(message))


def refuse_text(top: str) -> None:
    for mark, message in _BY_TEXT.items():
        if re.search(mark, top, re.MULTILINE):
            raise limits.refusal(_(message))


def refuse_headless(top: str) -> None:
    """Name the formats that can be told only in a text that has no header."""
    if re.match(_PLAIN_HTPASSWD, top):
        message = _(
            "This seems to be an htpasswd file with passwords in plain text, which are never "
            "imported. Hash them with htpasswd -B."
        )
        raise limits.refusal(message)
    if re.match(_YAML, top):
        raise limits.refusal(_("This is YAML, but not Authelia's users or its TOTP export."))
