"""Holds uploaded files between preview and import, for whichever node gets the click."""

import base64
import json
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import accumulate

from sqlalchemy import delete

from ..accounts.visits import Visit
from ..admin.authority import administering, require_ready
from ..primitives import clock, tokens
from ..primitives.i18n import N_, _
from ..primitives.refusals import Invalid
from ..store.database import db, transaction
from ..store.keyring import keyring
from ..store.models import Upload
from . import applying, plans
from .columns.header import Choices
from .outcome import Mode
from .plans import Plan, Source

LASTS = clock.HOUR


class Outdated(Invalid):
    default_message = N_(
        "Users have changed since that preview, so nothing was imported. Check it again."
    )


@dataclass(frozen=True)
class _Held:
    sources: Sequence[Source]
    encoding: str
    choices: Choices
    unverified: bool = False
    mode: Mode = field(default_factory=Mode)
    # The `Plan.edition` that was shown.
    shown: str = ""

    def plan(self, visit: Visit) -> Plan:
        return plans.draft(
            visit,
            self.sources,
            self.encoding,
            self.choices,
            unverified=self.unverified,
            mode=self.mode,
        )


def preview(visit: Visit, content: bytes, encoding: str) -> tuple[Plan, str | None]:
    """Return the plan of one file, and if there is anything to import, the ticket for doing so."""
    plan = plans.make(visit, content, encoding)
    if plan.problems or not plan.new:
        return plan, None
    return plan, _hold(visit, _Held([Source("", content)], encoding, {}))


def preview_files(
    visit: Visit,
    sources: Sequence[Source],
    encoding: str,
    *,
    unverified: bool = False,
    mode: Mode | None = None,
) -> tuple[Plan, str]:
    """Return the plan, and the ticket for importing the files or for reading them another way."""
    held = _Held(sources, encoding, {}, unverified, mode or Mode())
    return _shown(visit, held)


def preview_again(visit: Visit) -> tuple[Plan, str] | None:
    """Return the session's last preview and its ticket, if it still holds the files."""
    require_ready(visit)
    upload = db.session.get(Upload, visit.session_id)
    if upload is None or not clock.is_running(upload.expires_at, LASTS):
        return None
    return _held(visit, upload.ticket).plan(visit), upload.ticket


def choose(visit: Visit, ticket: str, choices: Choices) -> tuple[Plan, str]:
    """Preview the same files with more choices about their columns. The old ticket ends."""
    held = _held(visit, ticket)
    held = replace(held, choices={**held.choices, **choices})
    return _shown(visit, held)


def apply(visit: Visit, ticket: str) -> Plan:
    held = _held(visit, ticket)
    if (plan := held.plan(visit)).edition != held.shown:
        raise Outdated
    applying.apply(visit, plan)
    with transaction():
        db.session.execute(delete(Upload).filter_by(session_id=visit.session_id, ticket=ticket))
    return plan


def _shown(visit: Visit, held: _Held) -> tuple[Plan, str]:
    plan = held.plan(visit)
    return plan, _hold(visit, replace(held, shown=plan.edition))


def _hold(visit: Visit, held: _Held) -> str:
    """Store the files, sealed, in place of the session's earlier ones, and return a new ticket."""
    files = [(source.name, len(source.content)) for source in held.sources]
    about = {
        "files": files,
        "choices": dict(held.choices),
        "unverified": held.unverified,
        "mode": asdict(held.mode),
        "shown": held.shown,
    }
    packed = json.dumps(about) + "\n"
    packed += base64.b64encode(
        zlib.compress(b"".join(source.content for source in held.sources), 1)
    ).decode()
    ticket = tokens.new_token()
    with administering(visit):
        packed = keyring().seal(Upload.content, visit.session_id, packed)
        db.session.execute(delete(Upload).filter_by(session_id=visit.session_id))
        db.session.add(
            Upload(
                session_id=visit.session_id,
                ticket=ticket,
                encoding=held.encoding,
                content=packed,
                expires_at=clock.now() + LASTS,
            )
        )
    return ticket


def _held(visit: Visit, ticket: str) -> _Held:
    require_ready(visit)
    upload = db.session.get(Upload, visit.session_id)
    if upload is None or upload.ticket != ticket or not clock.is_running(upload.expires_at, LASTS):
        raise Invalid(_("That file has been imported already, or its preview is out of date."))
    head, _end, packed = (
        keyring().unseal(Upload.content, upload.session_id, upload.content).rpartition("\n")
    )
    content = zlib.decompress(base64.b64decode(packed))
    # A preview from before an upgrade has the content alone.
    about = json.loads(head or json.dumps({"files": [("", len(content))], "choices": {}}))
    ends = accumulate(size for _name, size in about["files"])
    sources = [
        Source(name, content[end - size : end])
        for (name, size), end in zip(about["files"], ends, strict=True)
    ]
    mode = Mode(**about.get("mode", {}))
    return _Held(
        sources,
        upload.encoding,
        about["choices"],
        about.get("unverified", False),
        mode,
        about.get("shown", ""),
    )
