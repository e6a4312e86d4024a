"""The limits of one import. Within them it needs less than 1 GiB, and past them it stops early."""

from ..primitives.i18n import _
from ..primitives.refusals import Invalid

MIB = 1024 * 1024
LARGEST_FILE = 64 * MIB
LARGEST_UNPACKED = 256 * MIB
MOST_FILES = 500
MOST_ROWS = 250_000
# A spreadsheet's own limit, which bounds blank lines too.
MOST_LINES = 1 << 20
MOST_COLUMNS = 1000
# In characters. One user of a JSON or YAML file counts as a row.
LONGEST_ROW = MIB
MOST_GROUPS = 100_000
MOST_MEMBERSHIPS = 2_500_000
# How far down the header may be.
HEADER_LINES = 30


def refusal(message: str) -> Invalid:
    """Return the refusal of a whole file."""
    return Invalid(message, field="file")


def too_large() -> Invalid:
    return refusal(_("The file is larger than %(limit)d MiB. Split it.", limit=LARGEST_FILE // MIB))


def unpacks_too_far() -> Invalid:
    limit = LARGEST_UNPACKED // MIB
    return refusal(_("The file unpacks to more than %(limit)d MiB. Split it.", limit=limit))


def too_many_rows(limit: int = MOST_ROWS) -> Invalid:
    return refusal(_("The file has more than %(limit)d rows. Split it.", limit=limit))


def too_long(line: int) -> Invalid:
    return refusal(_("Line %(line)d starts a row that is longer than 1 MiB.", line=line))


def too_wide(line: int) -> Invalid:
    return refusal(
        _("Line %(line)d has more than %(limit)d columns.", line=line, limit=MOST_COLUMNS)
    )
