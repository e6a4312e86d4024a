"""Who may open which app."""

import re
from collections.abc import Collection
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import bindparam, exists, select
from sqlalchemy.orm import joinedload

from ..primitives import clock, hosts
from ..primitives.i18n import _
from ..settings import settings
from ..store.database import db
from ..store.models import App, Grant, Group, Membership, OidcClient, Session, User, Way
from ..store.prepared import Prepared
from . import passkey_standing

CLIENT_ID = re.compile("[0-9A-Za-z._-]{1,64}")

_EVERY = select(App).order_by(App.host).options(joinedload(App.groups))
_EVERY_CLIENT = (
    select(OidcClient)
    .where(~OidcClient.removed)
    .order_by(OidcClient.name_key)
    .options(joinedload(OidcClient.groups))
)
_ANY_CLIENT = Prepared(select(exists().select_from(OidcClient)))
_CLIENT_WITH = _EVERY_CLIENT.where(OidcClient.public_id == bindparam("public_id"))


AnyApp = TypeVar("AnyApp", App, OidcClient)


class Verdict(Enum):
    ALLOWED = auto()
    UNKNOWN_APP = auto()
    NOT_LOGGED_IN = auto()
    WRONG_GROUP = auto()
    NOT_ENROLLED = auto()
    # A legacy session, or a token made without the second step.
    NO_SECOND_STEP = auto()
    NO_PASSKEY = auto()
    NOT_FRESH = auto()
    # The gate was asked about one app, in a request to another.
    TWO_HOSTS = auto()


# What a session can mend with one more step.
ONE_STEP_SHORT = (Verdict.NO_PASSKEY, Verdict.NOT_FRESH)


class Demands(NamedTuple):
    """What an app asks of a login. With no groups, it admits every user."""

    app_groups: Collection[str]
    allow_password_only: bool
    require_passkey: bool = False
    fresh_minutes: int | None = None


class Login(NamedTuple):
    """What a session or a token has to show."""

    user_groups: Collection[str]
    enrolled: bool
    two_step: bool
    legacy: bool
    by_passkey: bool = False
    # When it last proved a second step. 0 for a token.
    stepped_at: float = 0
    # From when the site demands a passkey of its user.
    passkey_from: float | None = None


def decide(app: Demands | None = None, login: Login | None = None, **fields: Any) -> Verdict:
    """Compare what an app demands with what a login has. Their fields may come as keywords."""
    app = app or Demands(**{name: fields.pop(name) for name in Demands._fields if name in fields})
    login = login or Login(**fields)
    if app.app_groups and not any(group in login.user_groups for group in app.app_groups):
        return Verdict.WRONG_GROUP
    needs_passkey = app.require_passkey or passkey_standing.has_begun(login.passkey_from)
    if login.two_step and not login.legacy:
        if needs_passkey and not login.by_passkey:
            return Verdict.NO_PASSKEY
        is_stale = app.fresh_minutes and not clock.is_recent(
            login.stepped_at, app.fresh_minutes * clock.MINUTE
        )
        return Verdict.NOT_FRESH if is_stale else Verdict.ALLOWED
    takes_password = app.allow_password_only and not (needs_passkey or app.fresh_minutes)
    # Legacy login never opens what the usual login would have asked a code for.
    if takes_password and not (login.legacy and login.enrolled):
        return Verdict.ALLOWED
    return Verdict.NO_SECOND_STEP if login.legacy or login.enrolled else Verdict.NOT_ENROLLED


def login_by(way: Way, groups: Collection[str], *, enrolled: bool) -> Login:
    return Login(groups, enrolled, way.two_step, way is Way.LEGACY)


def demands_of(app: App | OidcClient) -> Demands:
    keys = [group.key for group in app.groups]
    return Demands(keys, app.allow_password_only, app.require_passkey, app.fresh_minutes)


def verdict_on(app: App | OidcClient, session: Session) -> Verdict:
    return verdict_for(app, session.user, Way(session.way), session)


def verdict_for(
    app: App | OidcClient, user: User, way: Way, proved: Session | Grant | None = None
) -> Verdict:
    return decide(demands_of(app), _login_of(user, way, proved, with_groups=bool(app.groups)))


def _login_of(user: User, way: Way, proved: Session | Grant | None, *, with_groups: bool) -> Login:
    own = [group.key for group in user.groups] if with_groups else ()
    by_passkey = bool(proved and proved.by_passkey)
    return login_by(way, own, enrolled=user.enrollment is not None)._replace(
        by_passkey=by_passkey,
        stepped_at=proved.stepped_at if proved else 0,
        passkey_from=None if by_passkey else passkey_standing.demanded_from(user),
    )


def every() -> list[App]:
    return list(db.session.scalars(_EVERY).unique())


def every_client() -> list[OidcClient]:
    return list(db.session.scalars(_EVERY_CLIENT).unique())


def any_client() -> bool:
    return bool(_ANY_CLIENT.scalar())


def client_with(public_id: str) -> OidcClient | None:
    """Return the client with this `client_id`, which may be anything that a stranger sent."""
    if not CLIENT_ID.fullmatch(public_id):
        return None
    return db.session.scalars(_CLIENT_WITH, {"public_id": public_id}).unique().one_or_none()


def open_to(session: Session) -> list[tuple[App, Verdict]]:
    """Return the gate's apps that the user's groups allow, even if this session is too weak."""
    return _within_groups(every(), session)


def clients_open_to(session: Session) -> list[tuple[OidcClient, Verdict]]:
    return _within_groups(every_client(), session) if any_client() else []


def _within_groups(found: list[AnyApp], session: Session) -> list[tuple[AnyApp, Verdict]]:
    if not found:
        return []
    login = _login_of(session.user, Way(session.way), session, with_groups=True)
    verdicts = [(app, decide(demands_of(app), login)) for app in found]
    return [(app, verdict) for app, verdict in verdicts if verdict is not Verdict.WRONG_GROUP]


def at(host: str) -> App | None:
    """Return the app registered for this host. The most specific name or wildcard wins."""
    patterns = hosts.patterns_for(host)
    found = db.session.scalars(select(App).where(App.host.in_(patterns)))
    return min(found, key=lambda app: patterns.index(app.host), default=None)


def front_page(app: App) -> str | None:
    """Return the app's address, or guess that it shares Nidan's proxy, scheme and port."""
    if app.url:
        return app.url
    nidan = hosts.parse_url(settings().origin)
    return None if nidan is None or "*" in app.host else nidan._replace(host=app.host).url


def empty_groups() -> set[str]:
    has_member = select(Membership.user_id).filter_by(group_key=Group.key).exists()
    return set(db.session.scalars(select(Group.key).where(~has_member)))


def group_problem(app: App | OidcClient, name: str, empty: set[str] | None = None) -> str | None:
    """Return a warning if the app is open to groups that have no member.

    For a list of apps, pass `empty_groups()` in.
    """
    keys = {group.key for group in app.groups}
    if keys and keys <= (empty_groups() if empty is None else empty):
        return _("No one is in the groups that may open %(host)s.", host=name)
    return None


def cookie_problem(host: str, scheme: str = "https") -> str | None:
    """Return why browsers would not send the gate's cookie to this app."""
    site = settings()
    if site.https and scheme != "https":
        return _("The login is served over HTTPS, so %(host)s must be too.", host=host)
    if site.cookie_domain is None:
        covered = host == site.host
    else:
        covered = all(hosts.is_within(name, site.cookie_domain) for name in (host, site.host))
    if covered:
        return None
    return _(
        "The login cookie does not reach %(host)s. The setting COOKIE_DOMAIN must name a domain "
        "that covers both it and %(own)s.",
        host=host,
        own=site.host,
    )
