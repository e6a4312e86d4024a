"""Makes the plan of an import, which changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..admin.authority import Authority, require_ready
from ..primitives.i18n import _
from ..primitives.progress import Progress, unwatched
from ..primitives.refusals import Invalid
from ..store.database import release_connection
from . import limits, tables
from .columns import titles
from .columns.header import NO_CHOICES, Choices, Unsettled
from .drafting import Work, about, existing
from .findings import Problem
from .outcome import Mode, Plan

__all__ = ["Plan", "Problem", "Source", "draft", "existing", "make"]


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes = field(repr=False)


def make(by: Authority, content: bytes, encoding: str = "", progress: Progress = unwatched) -> Plan:
    """Plan the import of one file. Bad rows are in the plan, and all else raises `Invalid`."""
    plan = draft(by, [Source("", content)], encoding, progress=progress)
    if plan.questions:
        raise limits.refusal(plan.questions[0].message)
    return plan


def draft(
    by: Authority,
    sources: Sequence[Source],
    encoding: str = "",
    choices: Choices = NO_CHOICES,
    progress: Progress = unwatched,
    *,
    unverified: bool = False,
    mode: Mode | None = None,
) -> Plan:
    """Plan the import of files joined by user name, with the questions that their columns raise.

    With `unverified`, no address is taken as verified.
    """
    require_ready(by)
    release_connection()
    if len(sources) > limits.MOST_FILES:
        raise limits.refusal(_("Import at most %(limit)d files at once.", limit=limits.MOST_FILES))
    if sum(len(source.content) for source in sources) > limits.LARGEST_FILE:
        raise limits.too_large()
    work = Work(by, choices, progress, mode or Mode())
    for source in sources:
        file = titles.shown(source.name) if len(sources) > 1 else ""
        try:
            work.add(file, tables.read(source.content, encoding, choices))
        except Unsettled as refusal:
            work.ask(file, refusal)
        except Invalid as refusal:
            raise Invalid(about(file, refusal.message), field=refusal.field) from None
    return work.finish(unverified)
