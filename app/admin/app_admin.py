"""Registering the apps behind the gate."""

import json
import re
from collections.abc import Sequence

from sqlalchemy import select

from ..accounts import apps, gate_traces, groups
from ..notices.audit import record
from ..notices.events import Event
from ..primitives import clock, hosts
from ..primitives.i18n import _
from ..primitives.refusals import Invalid, NotFound
from ..settings import settings
from ..store.database import db
from ..store.models import App, Permission
from . import app_demands, app_options
from .app_options import Options
from .authority import Authority, administering


def add(
    by: Authority,
    host: str,
    group_names: Sequence[str],
    allow_password_only: bool,
    options: Options | None = None,
) -> App:
    with administering(by, Permission.MANAGE_APPS):
        if find(host):
            raise Invalid(_("That host is already registered."), field="host")
        app = App(
            host=clean_host(host),
            groups=groups.named(groups.parse(group_names)),
            allow_password_only=allow_password_only,
            created_at=clock.now(),
        )
        db.session.add(app)
        (options or Options()).apply_to(app)
        record(Event.APP_ADDED, by.actor, detail=_summary(app))
    return app


def edit(
    by: Authority,
    app_id: int,
    group_names: Sequence[str] | None,
    allow_password_only: bool | None,
    options: Options | None = None,
) -> None:
    """Change an app. None leaves a value as it is."""
    with administering(by, Permission.MANAGE_APPS):
        app = numbered(app_id)
        before = _summary(app)
        if group_names is not None:
            app.groups = groups.named(groups.parse(group_names))
        if allow_password_only is not None:
            app.allow_password_only = allow_password_only
        (options or Options()).apply_to(app)
        if _summary(app) != before:
            record(Event.APP_CHANGED, by.actor, detail=_summary(app))


def remove(by: Authority, app_id: int) -> None:
    with administering(by, Permission.MANAGE_APPS):
        app = numbered(app_id)
        record(Event.APP_REMOVED, by.actor, detail=app.host)
        gate_traces.forget(app.id)
        db.session.delete(app)


def numbered(app_id: int) -> App:
    return _existing(db.session.get(App, app_id, populate_existing=True))


def named(host: str) -> App:
    return _existing(find(host))


def problem_with(app: App, empty_groups: set[str] | None = None) -> str | None:
    """Return what is likely a mistake in the way that this app is set up."""
    if app.host == settings().host:
        return _(
            "%(host)s is also the login's own host, so the app may see or use the login's "
            "session. Give it a host of its own.",
            host=app.host,
        )
    return (
        app_demands.problem_with(app)
        or apps.group_problem(app, app.host, empty_groups)
        or apps.cookie_problem(app.host)
    )


def as_record(app: App) -> dict[str, object]:
    own = {"host": app.host, "groups": [group.name for group in app.groups]}
    return {**own, "allow_password_only": app.allow_password_only, **app_options.of(app)}


def find(host: str) -> App | None:
    return db.session.scalar(select(App).filter_by(host=clean_host(host)))


def _existing(app: App | None) -> App:
    if app is None:
        raise NotFound(_("There is no such app."))
    return app


def clean_host(text: str) -> str:
    """Return the host, also of a pasted URL. A port or a path is refused: the gate ignores it."""
    text = re.sub("^https?://", "", hosts.as_typed(text), flags=re.I).removesuffix("/")
    wildcard = "*." if text.startswith("*.") else ""
    name = None if text.startswith(".") else hosts.domain_name(text.removeprefix(wildcard))
    if name is None or (wildcard and name.count(".") >= hosts.MOST_WILDCARD_LABELS):
        message = _("Enter a host such as wiki.example.org or *.example.org, without port or path.")
        raise Invalid(message, field="host")
    return wildcard + name


def _summary(app: App) -> str:
    rules = f"{app.host} groups={groups.listed(app.groups)} password_only={app.allow_password_only}"
    options = {name: value for name, value in app_options.of(app).items() if value}
    return f"{rules} options={json.dumps(options, ensure_ascii=False)}" if options else rules
