"""What start-up and `doctor` say about the directory."""

from collections.abc import Iterator

from sqlalchemy import select

from ..accounts.ldap import status
from ..primitives import clock
from ..settings import settings
from ..store.database import db
from ..store.models import User
from . import check, handing_over
from .check import Level


def warnings() -> list[str]:
    """Return the risks in the settings, without asking the directory."""
    return [
        f"LDAP_URL has {url}, so passwords travel unprotected. Use ldaps:// or ldap+starttls://."
        for url in settings().ldap_url or ()
        if url.startswith("ldap://")
    ]


def notes() -> Iterator[tuple[Level, str]]:
    if not settings().ldap_url:
        if db.session.scalar(select(User.id).where(User.directory_id.is_not(None), User.active)):
            yield "warning", "LDAP_URL is not set, so directory users' passwords cannot be checked."
        return
    problems = [
        (step.level, step.text)
        for step in check.steps(most_users=1)
        if step.level == "fault" or (step.level, step.topic) == ("warning", check.LOCKOUT)
    ]
    if not any(level == "fault" for level, _text in problems):
        yield "ok", "The directory answers, and shows users."
    yield from problems
    if not has_local_sysadmin():
        yield (
            "warning",
            "No local system admin could log in while the directory is down. "
            "Add one: nidan user add NAME --role sysadmin",
        )
    last = status.read()
    if last.error and last.tried_at:
        yield "warning", f"The sync of {clock.as_text(last.tried_at)} failed: {last.error}"
    if last.report.held:
        yield "warning", f"A sync is held: it would shut out {last.report.held} users."
    if last.report.kept_out:
        yield "warning", last.report.why_kept_out
    for clash in last.report.clashes:
        if clash.kind == status.Kind.LOST_ENFORCED:
            yield "warning", f"{clash.name}: {clash.explanation}"
    if last.report.clash_count:
        yield (
            "warning",
            f"Names that clash: {last.report.clash_count}. See `nidan directory check`.",
        )


def has_local_sysadmin() -> bool:
    return bool(handing_over.local_sysadmins())
