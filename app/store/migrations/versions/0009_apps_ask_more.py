"""Passkeys first, end dates, and what an app is told and may do."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
SORTED_TEXT = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    _passkeys_first()
    _ends_and_uses()
    _what_apps_are_told()
    _device_requests()


def _add(table: str, column: str, kind: Any, default: Any = None) -> None:
    op.add_column(table, sa.Column(column, kind, nullable=default is None, server_default=default))


def _passkeys_first() -> None:
    for table, flags in {
        "users": "had_setup had_passkey passkeys_mailed",
        "sessions": "by_passkey vouched unlocked_by_passkey",
        **dict.fromkeys(
            ("access_tokens", "grants", "pending_logins", "client_sessions"), "by_passkey"
        ),
        **dict.fromkeys(("apps", "clients"), "require_passkey"),
    }.items():
        for flag in flags.split():
            _add(table, flag, sa.Boolean(), sa.false())
    _add("apps", "fresh_minutes", INTEGER)
    _add("clients", "fresh_minutes", INTEGER)
    _add("users", "passkeys_added", INTEGER, "0")
    _add("enrollments", "has_app", sa.Boolean(), sa.true())
    _add("passkeys", "discoverable", sa.Boolean())
    _add("passkeys", "counts_from", sa.Double(), "0")
    for table in ("sessions", "grants"):
        _add(table, "stepped_at", sa.Double(), "0")
    op.execute(
        "UPDATE users SET had_setup = true WHERE id IN (SELECT user_id FROM enrollments) OR id IN "
        "(SELECT subject_id FROM audit_events WHERE event IN ('enrolled', 'disabled', "
        "'unenrolled', 'authenticator_changed', 'recovery_key_used', 'recovery_key_replaced'))"
    )
    op.create_table(
        "passkey_demands",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("group_key", SORTED_TEXT),
        sa.Column("starts", sa.Text(), nullable=False),
        sa.Column("starts_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_passkey_demands"),
        sa.ForeignKeyConstraint(["group_key"], ["groups.key"], "fk_passkey_demands_group_key"),
    )


def _ends_and_uses() -> None:
    _add("users", "ends", sa.Text())
    active = {"sqlite_where": sa.text("active = 1"), "postgresql_where": sa.text("active")}
    op.create_index("ix_users_ends", "users", ["ends"], **active)  # type: ignore[arg-type]
    _add("users", "last_used_at", sa.Double(), "0")
    op.execute(
        "UPDATE users SET last_used_at = used.at FROM (SELECT user_id, max(at) AS at FROM ("
        "SELECT user_id, last_seen_at AS at FROM sessions UNION ALL "
        "SELECT user_id, last_used_at FROM access_tokens UNION ALL "
        "SELECT user_id, last_used_at FROM grants UNION ALL "
        "SELECT subject_id, at FROM audit_events WHERE event = 'basic_auth'"
        ") uses WHERE at IS NOT NULL GROUP BY user_id) used WHERE used.user_id = users.id"
    )


def _what_apps_are_told() -> None:
    _add("users", "given_name", sa.Text(), "")
    _add("users", "family_name", sa.Text(), "")
    _add("clients", "refused_uris", sa.Text(), "")
    _add("clients", "is_tailored", sa.Boolean(), sa.false())
    _link("app_sent_groups", app_id="apps", group_key="groups")
    _link("client_sent_groups", client_id="clients", group_key="groups")
    _link("client_claims", client_id="clients", name="", value="", group_key="groups")
    _link("token_checks", client_id="clients", of_id="clients")


def _link(table: str, **targets: str) -> None:
    """Create a table that is all key. Each column names the table that it refers to, if any."""
    parts: list[Any] = [sa.PrimaryKeyConstraint(*targets, name=f"pk_{table}")]
    for column, target in targets.items():
        is_id, name = column.endswith("_id"), f"fk_{table}_{column}"
        parts.append(sa.Column(column, INTEGER if is_id else SORTED_TEXT, nullable=False))
        if target:
            key, then = (f"{target}.id", "CASCADE") if is_id else (f"{target}.key", None)
            parts.append(sa.ForeignKeyConstraint([column], [key], name, ondelete=then))
    op.create_table(table, *parts)


def _device_requests() -> None:
    _add("clients", "device_flow", sa.Boolean(), sa.false())
    table, texts = "device_requests", "device_hash user_code_hash scope address network agent"
    times = "created_at polled_at expires_at"
    op.create_table(
        table,
        *(sa.Column(name, sa.Text(), nullable=False) for name in texts.split()),
        *(sa.Column(name, sa.Double(), nullable=False) for name in times.split()),
        sa.Column("client_id", INTEGER, nullable=False),
        sa.Column("decided", sa.Boolean(), nullable=False),
        sa.Column("session_id", INTEGER),
        sa.PrimaryKeyConstraint("device_hash", name=f"pk_{table}"),
        sa.UniqueConstraint("user_code_hash", name=f"uq_{table}_user_code_hash"),
        sa.ForeignKeyConstraint(
            ["client_id"], ["clients.id"], f"fk_{table}_client_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["session_id"], ["sessions.id"], f"fk_{table}_session_id", ondelete="SET NULL"
        ),
    )
    for column in ("client_id", "session_id", "expires_at"):
        op.create_index(f"ix_{table}_{column}", table, [column])
