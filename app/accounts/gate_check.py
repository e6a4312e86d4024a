"""The gate's questions, answered with one indexed read and no cache.

It runs on every request to every guarded app, so it uses neither the ORM nor a Flask context.
"""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Engine, Select, false, literal_column, null, or_, select, true

from ..primitives import hosts, open_paths, tokens
from ..settings import Settings
from ..store import lookups, writability
from ..store.models import (
    AccessToken,
    App,
    AppGroup,
    AppSentGroup,
    Enrollment,
    Group,
    Membership,
    Session,
    User,
    Way,
)
from ..store.prepared import Prepared
from ..store.readers import PooledReader, SoleReader, SqliteReader
from . import apps, passkey_standing, sessions
from .apps import Verdict
from .gate_uses import Uses


class Question(NamedTuple):
    """One request that the proxy wants to pass on to an app."""

    host: str
    # The values of the gate's cookie, or else one access token.
    secrets: Sequence[str]
    is_token: bool
    # The path and the query, as they were sent.
    target: str = ""
    is_preflight: bool = False
    # Another host that the request names. See `questions.other_host`.
    other_host: str = ""


class Found(NamedTuple):
    """The app's rules, and whose session or token this is."""

    allow_password_only: bool
    # These three are lists as `lookups.comma_list` writes them.
    app_groups: str | None
    group_keys: str | None
    group_names: str | None
    username: str
    name: str
    email: str
    language: str | None
    active: bool
    temporary: bool
    enrolled: int | None
    expires_at: float | None
    two_step: bool
    legacy: bool
    token_id: int | None
    token_used_at: float | None
    session_id: int | None = None
    last_seen_at: float | None = None
    email_verified: bool = False
    created_at: float = 0
    user_id: int = 0
    # The apps that the audit log has this session or token in, as `gate_traces.mark` writes them.
    entered: str = ""
    by_passkey: bool = False
    stepped_at: float | None = None
    passkey_from: float | None = None
    app_id: int = 0
    app_name: str = ""
    require_passkey: bool = False
    fresh_minutes: int | None = None
    # The names of the only groups that the app is told of.
    sent_groups: str | None = None


# A public path or a preflight gives ALLOWED with no `Found`.
Finding = tuple[Verdict, Found | None]
_Row = list[Any]
_OF_CREDENTIAL = Found._fields[Found._fields.index("group_keys") : Found._fields.index("app_id")]

_patterns_for = lru_cache(maxsize=256)(hosts.patterns_for)


class GateCheck:
    def __init__(
        self,
        engine: Engine,
        site: Settings,
        reader: SoleReader | None = None,
        uses: Uses | None = None,
    ) -> None:
        self._site, self._uses = site, uses
        self._reader = reader or (SqliteReader if site.uses_sqlite else PooledReader)(engine)
        self._statement = _statement(site.uses_sqlite)

    def ask(self, host: str, secret: str, *, is_token: bool) -> Finding:
        """Answer for one secret: the gate cookie's value, or an access token."""
        return self.ask_all([Question(host, [secret], is_token)])[0]

    def ask_all(self, questions: Sequence[Question]) -> list[Finding]:
        """Answer each question, all from the same read."""
        names: set[str] = set()
        of_cookies: list[str] = []
        of_tokens: list[str] = []
        asked = []
        for question in questions:
            patterns, digests = (
                _patterns_for(question.host),
                [*map(tokens.digest, question.secrets)],
            )
            names.update(patterns)
            if question.other_host:
                names.update(_patterns_for(question.other_host))
            (of_tokens if question.is_token else of_cookies).extend(digests)
            asked.append((question, patterns, digests))
        keys = lookups.keys(hosts=names, cookies=of_cookies, tokens=of_tokens)
        row = self._read(keys)
        app_rows, session_rows, token_rows = map(lookups.by_key, row)
        findings: list[Finding] = []
        for question, patterns, digests in asked:
            app = next(filter(None, map(app_rows.get, patterns)), None)
            others = (
                map(app_rows.get, _patterns_for(question.other_host)) if question.other_host else ()
            )
            if next(filter(None, others), app) is not app:
                findings.append((Verdict.TWO_HOSTS, None))
                continue
            rows = token_rows if question.is_token else session_rows
            findings.append(self._judge(question, app, filter(None, map(rows.get, digests))))
        return findings

    def _read(self, keys: dict[str, object]) -> _Row:
        """Return the one row, which a server that cannot be written to does not give."""
        for _try in range(2):
            for row in self._reader.rows(self._statement, keys):
                return list(row)
            self._reader.disconnect()  # Another server may have taken over.
        raise writability.read_only()

    def _judge(self, question: Question, app: _Row | None, credentials: Iterable[_Row]) -> Finding:
        if app is None:
            return Verdict.UNKNOWN_APP, None
        _host, allow_preflight, public_paths, password_only, groups, *which = app
        if (allow_preflight and question.is_preflight) or (
            public_paths and open_paths.covers(public_paths.split("\n"), question.target)
        ):
            return Verdict.ALLOWED, None
        for credential in credentials:
            found = Found._make([password_only, groups, *credential[1:], *which])
            if self._is_open(found):
                return _verdict(found), found
        return Verdict.NOT_LOGGED_IN, None

    def _is_open(self, found: Found) -> bool:
        last_seen_at = found.last_seen_at
        if self._uses and last_seen_at is not None:
            last_seen_at = max(last_seen_at, self._uses.unwritten(found.session_id))
        return sessions.is_open(
            self._site,
            found.expires_at or 0,
            active=found.active,
            legacy=found.legacy,
            temporary=found.temporary,
            last_seen_at=last_seen_at,
            created_at=found.created_at,
        )


def _verdict(found: Found) -> Verdict:
    app_groups, own = (
        keys.split(",") if keys else () for keys in (found.app_groups, found.group_keys)
    )
    login = apps.Login(
        *(own, found.enrolled is not None, found.two_step, found.legacy),
        *(found.by_passkey, found.stepped_at or 0, found.passkey_from),
    )
    demands = apps.Demands(
        app_groups, found.allow_password_only, found.require_passkey, found.fresh_minutes
    )
    return apps.decide(demands, login)


@cache
def _statement(sqlite: bool) -> Prepared:
    app_groups = lookups.comma_list(AppGroup.group_key, AppGroup.app_id == App.id, sqlite)
    is_sent = (AppSentGroup.app_id == App.id) & (AppSentGroup.group_key == Group.key)
    sent = lookups.comma_list(Group.name, is_sent, sqlite)
    app = select(
        *(App.allow_preflight, App.public_paths, App.allow_password_only, app_groups),
        *(App.id, App.name, App.require_passkey, App.fresh_minutes, sent),
    )
    session = _with_owner(
        Session,
        sqlite,
        two_step=_came_by(way for way in Way if way.two_step),
        legacy=_came_by([Way.LEGACY]),
        session_id=Session.id,
        last_seen_at=Session.last_seen_at,
        stepped_at=Session.stepped_at,
    )
    token = _with_owner(
        AccessToken,
        sqlite,
        two_step=AccessToken.two_step,
        legacy=false(),
        token_id=AccessToken.id,
        token_used_at=AccessToken.last_used_at,
    )
    return Prepared(
        select(
            lookups.each("hosts", App.host, app, sqlite),
            lookups.each("cookies", Session.gate_hash, session, sqlite),
            lookups.each("tokens", AccessToken.token_hash, token, sqlite),
        ).where(true() if sqlite else ~writability.POSTGRES_IS_READ_ONLY)
    )


def _came_by(ways: Iterable[Way]) -> ColumnElement[bool]:
    return or_(*(Session.way == literal_column(f"'{way}'") for way in ways))


def _with_owner(
    credential: type[Session | AccessToken], sqlite: bool, **columns: Any
) -> Select[*tuple[Any, ...]]:
    """Select the fields of `Found` by name. Those that a credential of this kind lacks are NULL."""
    own = Membership.user_id == User.id
    of_user = ("username", "name", "email", "email_verified", "language", "active", "temporary")
    columns |= {
        "group_keys": lookups.comma_list(Membership.group_key, own, sqlite),
        "group_names": lookups.comma_list(
            Group.name, own & (Membership.group_key == Group.key), sqlite
        ),
        "enrolled": Enrollment.user_id,
        "created_at": credential.created_at,
        "user_id": credential.user_id,
        "entered": credential.entered,
        "by_passkey": credential.by_passkey,
        "passkey_from": passkey_standing.DEMANDED_FROM,
        "expires_at": credential.expires_at,
        **{name: getattr(User, name) for name in of_user},
    }
    return (
        select(*(columns.get(name, null()) for name in _OF_CREDENTIAL))
        .select_from(credential)
        .join(User, User.id == credential.user_id)
        .outerjoin(Enrollment, Enrollment.user_id == User.id)
    )
