"""Tells a table's rows from what a database client prints around them."""

import re

from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from .rows import OPEN_QUOTE, Rows, Unreadable

RULE = re.compile(r"(?=.*(?:[-=─═━]{2}|:-|-:|\| ?- ?\|))[-+=|:,;\s\u2500-\u257f]+")
FOOTER = re.compile(
    r"\(\d+ ?[^\d()][^()]{0,40}\)|\d+ (row|record)(s|\(s\))? (in set|selected|affected)\b.*"
    r"|(Time|Completion time|Elapsed|Run Time): (real )?\d.*"
    r"|(mysql|sqlite|SQL|MariaDB \[.*\])>.*|\w+=\*?[#>]( .*)?"
)
# What psql prints for each statement that is no query.
_TAG = re.compile(
    r"BEGIN|COMMIT|ROLLBACK|(RE)?SET|(COPY|SELECT|UPDATE|DELETE|INSERT \d+) \d+"
    r"|(CREATE|DROP) (TABLE|VIEW)"
)
# Several words with a mark that no name has: "Query took 3 ms" or "Statement processed."
_REMARK = re.compile(r"(?=.*\s)(?:.*[\d:>()=#!].*|.*\w{4}\.)")


def without_trim(found: Rows, titles: list[str], under_header: int, *, framed: bool) -> Rows:
    """Drop the rule under the header and a client's footers, and refuse what follows the table."""
    has_ended = after_gap = False
    for line, cells in found:
        if not any(cells) or (line == under_header and RULE.fullmatch("".join(cells))):
            after_gap = framed
            continue
        first, is_lone = cells[0].strip(), len(cells) == 1 or (framed and not any(cells[1:]))
        is_narrow = is_lone and len(titles) > 1
        if _is_footer(first, cells) or (is_narrow and _TAG.fullmatch(first)):
            has_ended = True
            continue
        has_ended &= cells != titles
        is_remark = (is_lone and _TAG.fullmatch(first)) or (
            is_narrow and (_REMARK.fullmatch(first[:200]) or (after_gap and " " in first))
        )
        if (has_ended or is_remark) and _is_read(cells):
            message = _("This line seems to be no row of the table. Remove it.")
            yield line, Unreadable(Invalid(message))
        else:
            yield line, cells
        after_gap = False


def _is_footer(first: str, cells: list[str]) -> bool:
    if first.startswith("(") and len(cells) == 2:  # Split at its comma, as in "(1 row, 2 ms)".
        first, cells = ", ".join(cells).removesuffix(", "), []
    return not any(cells[1:]) and FOOTER.fullmatch(first) is not None


def _is_read(cells: list[str]) -> bool:
    """Tell a row with values from a blank one, and from one that has its refusal already."""
    is_refused = cells is OPEN_QUOTE or isinstance(cells, Unreadable)
    return not is_refused and bool("".join(cells).strip())
