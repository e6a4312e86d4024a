"""The gate's question, answered with one indexed read and no cache.

It runs on every request to every guarded app, so it goes round the ORM: the statement is compiled
once, and runs on the driver's own cursor.
"""

from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Engine,
    Select,
    bindparam,
    false,
    func,
    literal_column,
    null,
    select,
)
from sqlalchemy.orm import InstrumentedAttribute, aliased

from ..primitives import hosts, tokens
from ..settings import Settings
from ..store.models import AccessToken, App, AppGroup, Enrollment, Group, Membership, Session, User
from . import apps, sessions
from .apps import Verdict


class Found(NamedTuple):
    """The row. All but the first two are None when the credential is unknown."""

    allow_password_only: bool
    # These three lists have commas between their items, which no group's name has.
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


class GateCheck:
    def __init__(self, engine: Engine, site: Settings) -> None:
        self._engine, self._site = engine, site
        self._sql = lru_cache(maxsize=32)(self._compile)

    def ask(self, host: str, secret: str, *, is_token: bool) -> tuple[Verdict, Found | None]:
        """`secret` is the gate cookie's value, or an access token."""
        patterns = hosts.patterns_for(host)
        row = self._read(self._sql(len(patterns), is_token), (tokens.digest(secret), *patterns))
        if row is None:
            return Verdict.UNKNOWN_APP, None
        found = Found._make(row)
        if found.expires_at is None or not sessions.is_open(
            self._site,
            found.expires_at,
            active=found.active,
            legacy=found.legacy,
            temporary=found.temporary,
        ):
            return Verdict.NOT_LOGGED_IN, None
        verdict = apps.decide(
            app_groups=found.app_groups.split(",") if found.app_groups else (),
            allow_password_only=found.allow_password_only,
            user_groups=found.group_keys.split(",") if found.group_keys else (),
            enrolled=found.enrolled is not None,
            two_step=found.two_step,
            legacy=found.legacy,
        )
        return verdict, found

    def _read(self, sql: str, values: tuple[str, ...]) -> Any:
        connection = self._engine.raw_connection()
        try:
            cursor = connection.cursor()
            cursor.execute(sql, values)
            rows = cursor.fetchall()
        except BaseException as error:
            connection.invalidate(error)
            raise
        finally:
            connection.close()
        return rows[0] if rows else None

    def _compile(self, patterns: int, is_token: bool) -> str:
        dialect, sqlite = self._engine.dialect, self._site.uses_sqlite
        positional = type(dialect)(paramstyle="qmark" if sqlite else "format")  # type: ignore[call-arg]
        return str(_statement(patterns, is_token, sqlite).compile(dialect=positional))


def _statement(patterns: int, is_token: bool, sqlite: bool) -> Select[*tuple[Any, ...]]:
    """Its parameters are the digest of the secret, then the host's patterns."""
    named = aliased(App)
    candidates = [
        select(named.id).where(named.host == bindparam(f"host{n}")).scalar_subquery()
        for n in range(patterns)
    ]
    credential = AccessToken if is_token else Session
    digest = AccessToken.token_hash if is_token else Session.gate_hash
    specifics = (
        (false(), AccessToken.id, AccessToken.last_used_at)
        if is_token
        else (Session.legacy, null(), null())
    )

    def joined(
        column: InstrumentedAttribute[str], which: ColumnElement[bool]
    ) -> ColumnElement[str]:
        aggregate = func.group_concat if sqlite else func.string_agg
        return select(aggregate(column, literal_column("','"))).where(which).scalar_subquery()

    own = Membership.user_id == User.id
    return (
        select(
            App.allow_password_only,
            joined(AppGroup.group_key, AppGroup.app_id == App.id),
            joined(Membership.group_key, own),
            joined(Group.name, own & (Membership.group_key == Group.key)),
            *(User.username, User.name, User.email, User.language, User.active, User.temporary),
            *(Enrollment.user_id, credential.expires_at, credential.two_step, *specifics),
        )
        .select_from(App)
        .outerjoin(credential, digest == bindparam("digest"))
        .outerjoin(User, User.id == credential.user_id)
        .outerjoin(Enrollment, Enrollment.user_id == User.id)
        .where(App.id == func.coalesce(*candidates, null()))
    )
