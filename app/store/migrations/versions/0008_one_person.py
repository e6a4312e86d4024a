"""Stricter keys, reserved names, what a lockdown must know, the limits of clients,
what is known of directory passwords, and what pages need to tell the truth.
"""

from typing import Any

import sqlalchemy as sa
from alembic import context, op

revision = "0008"
down_revision = "0007"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
MONTH = 30 * 86400


def upgrade() -> None:
    _who_set_addresses()
    _second_steps()
    _deeds()
    _former_names()
    _new_keys()
    _names_for_search()
    _directory_passwords()
    _forms_and_marks()
    _passes()
    _add("users", "stolen_hashes", sa.Text(), "")
    _add("sessions", "made_for", sa.Text())
    _add("pending_logins", "setup_expires_at", sa.Double(), "0")
    op.execute("UPDATE pending_logins SET setup_expires_at = expires_at")
    _add("clients", "scopes", sa.Text(), "")
    _add("clients", "max_days", INTEGER)
    _add("clients", "removed", sa.Boolean(), sa.false())
    _add("grants", "counted_from", sa.Double(), "0")
    now = context.config.attributes["now"]
    op.execute(sa.text("UPDATE grants SET counted_from = :now").bindparams(now=now))
    # The last time that is known, in case the first start comes with a wrong clock.
    if last := op.get_bind().scalar(sa.text("SELECT max(at) FROM audit_events")):
        seen = sa.text("INSERT INTO site_values (name, value) VALUES ('clock', :value)")
        op.execute(seen.bindparams(value=f'{{"at": {last}}}'))
    # Imports up to this event took every address as verified. `doctor` names them.
    op.execute(
        "INSERT INTO site_values (name, value) SELECT 'last_trusting_import', CAST(id AS TEXT) "
        "FROM audit_events WHERE event = 'users_imported' ORDER BY id DESC LIMIT 1"
    )


def _add(table: str, column: str, kind: Any, default: Any = None) -> None:
    op.add_column(table, sa.Column(column, kind, nullable=default is None, server_default=default))


def _last(column: str, user_id: str, events: str) -> str:
    """Return the SQL for a column of the user's last event of these kinds."""
    return (
        f"(SELECT e.{column} FROM audit_events e WHERE e.subject_id = {user_id} "  # noqa: S608
        f"AND e.event || '' IN ({events}) ORDER BY e.at DESC, e.id DESC LIMIT 1)"
    )


def _who_set_addresses() -> None:
    _add("users", "email_set_at", sa.Double(), "0")
    _add("users", "email_set_by", sa.Text(), "")
    _add("users", "email_set_by_id", INTEGER)
    _add("users", "email_trusted", sa.Boolean(), sa.false())
    at, actor, key = (
        _last(column, "users.id", "'email_changed', 'user_created'")
        for column in ("at", "actor", "actor_key")
    )
    op.execute(
        f"UPDATE users SET email_set_at = coalesce({at}, 0), email_set_by = coalesce({actor}, ''), "  # noqa: S608
        f"email_set_by_id = (SELECT id FROM users setter WHERE setter.username_key = {key}) "
        "WHERE email <> ''"
    )
    # The first system admin, who is their own creator, had the link from the server's log.
    op.execute(
        "UPDATE users SET email_trusted = true WHERE email_set_by LIKE 'nidan/%' OR ("  # noqa: S608
        "email_set_by_id IN (SELECT id FROM users WHERE role = 'sysadmin') AND (email_set_by_id "
        f"<> id OR {_last('id', 'users.id', repr('email_changed'))} IS NULL))"
    )


def _second_steps() -> None:
    for column, events in {
        "app_connected_from": "'enrolled', 'authenticator_changed'",
        "recovery_key_issued_from": "'enrolled', 'recovery_key_replaced', 'recovery_key_used'",
    }.items():
        _add("enrollments", column, sa.Text(), "")
        address = _last("address", "enrollments.user_id", events)
        op.execute(f"UPDATE enrollments SET {column} = coalesce({address}, '')")  # noqa: S608


def _deeds() -> None:
    op.create_table(
        "deeds",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("at", sa.Double(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("actor_id", INTEGER),
        sa.Column("subject_id", INTEGER),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_deeds"),
    )
    op.execute(
        "INSERT INTO deeds (at, event, actor_id, subject_id, subject, detail) "  # noqa: S608
        "SELECT e.at, e.event, u.id, e.subject_id, e.subject, e.detail FROM audit_events e "
        "LEFT JOIN users u ON u.username_key = e.actor_key AND u.created_at <= e.at "
        f"WHERE e.at > (SELECT max(at) FROM audit_events) - {MONTH} AND (u.id <> e.subject_id OR "
        "e.event IN ('email_requested', 'unblocked', 'user_reminded', 'users_imported'))"
    )
    for column in ("at", "actor_id", "subject_id"):
        op.create_index(f"ix_deeds_{column}", "deeds", [column])


def _former_names() -> None:
    names = op.create_table(
        "former_names",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("user_id", INTEGER, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_former_names"),
    )
    # Every name in the events of a user who has logged in, but for the one that they have now.
    given_up = sa.text(
        "SELECT e.subject, e.subject_id FROM audit_events e "
        "LEFT JOIN users u ON u.id = e.subject_id "
        "WHERE e.subject_key <> coalesce(u.username_key, '') AND (u.last_login_at IS NOT NULL OR "
        "EXISTS (SELECT 1 FROM audit_events l WHERE l.subject_id = e.subject_id "
        "AND l.event || '' = 'login')) "
        "GROUP BY e.subject, e.subject_id ORDER BY max(e.at)"
    )
    name_key = context.config.attributes["identity"].name_key
    owners = {name_key(name): user_id for name, user_id in op.get_bind().execute(given_up)}
    op.bulk_insert(names, [{"key": key, "user_id": user_id} for key, user_id in owners.items()])


def _directory_passwords() -> None:
    _add("ldap_accounts", "password_ends_at", sa.Double())
    _add("ldap_accounts", "grace_logins", INTEGER)
    _add("pending_logins", "password_due", sa.Boolean(), sa.false())
    _add("pending_logins", "passed_by", sa.Text())
    op.create_table(
        "ldap_stops",
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("excused", sa.Boolean(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("account", "address", name="pk_ldap_stops"),
    )
    op.create_index("ix_ldap_stops_expires_at", "ldap_stops", ["expires_at"])


def _forms_and_marks() -> None:
    op.create_table(
        "sent_forms",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("guesses", sa.Text()),
        sa.Column("answer", sa.Text()),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_sent_forms"),
    )
    for column in ("guesses", "expires_at"):
        op.create_index(f"ix_sent_forms_{column}", "sent_forms", [column])
    _add("sessions", "drafts", sa.Text())
    _add("sessions", "spent_key_hash", sa.Text())
    _add("sessions", "entered", sa.Text(), "")
    _add("access_tokens", "entered", sa.Text(), "")
    _add("throttles", "user_id", INTEGER)
    _add("audit_events", "browser", sa.Text(), "")
    _add("sessions", "browser_id", INTEGER)
    op.execute(
        "UPDATE sessions SET browser_id = (SELECT max(b.id) FROM trusted_browsers b "
        "WHERE b.user_id = sessions.user_id AND (abs(b.created_at - sessions.created_at) < 5 "
        "OR abs(b.last_used_at - sessions.created_at) < 5))"
    )
    _add("users", "locked_down", sa.Boolean(), sa.false())
    op.execute(
        "UPDATE users SET locked_down = true WHERE password_hash IS NULL "  # noqa: S608
        "AND directory_id IS NULL AND (last_login_at IS NOT NULL "
        f"OR {_last('id', 'users.id', repr('locked_down'))} IS NOT NULL)"
    )


def _new_keys() -> None:
    """Give each user today's keys. One whose name would then be another's keeps the old key."""
    identity, connection = context.config.attributes["identity"], op.get_bind()
    stored = connection.execute(
        sa.text("SELECT id, username_key, email_key FROM users ORDER BY id")
    )
    rows = stored.all()
    taken = {name for _id, name, _email in rows}
    for user_id, old, email in rows:
        new, new_email = identity.name_key(old), identity.address_key(email)
        new = old if new in taken or not new else new
        if (new, new_email) == (old, email):
            continue
        taken.add(new)
        values = {"id": user_id, "old": old, "new": new, "email": new_email}
        for statement in (
            "UPDATE users SET username_key = :new, email_key = :email WHERE id = :id",
            "UPDATE audit_events SET actor_key = :new WHERE actor_key = :old",
            "UPDATE audit_events SET subject_key = :new WHERE subject_key = :old",
        ):
            connection.execute(sa.text(statement), values)


def _names_for_search() -> None:
    search_key, connection = context.config.attributes["identity"].search_key, op.get_bind()
    stored = connection.execute(sa.text("SELECT id, name_key FROM users")).all()
    if rows := [{"id": n, "key": new} for n, old in stored if (new := search_key(old)) != old]:
        connection.execute(sa.text("UPDATE users SET name_key = :key WHERE id = :id"), rows)


def _passes() -> None:
    op.create_table(
        "passes",
        sa.Column("user_id", INTEGER, nullable=False),
        sa.Column("code_hash", sa.Text(), nullable=False),
        sa.Column("made_by", INTEGER),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("user_id", name="pk_passes"),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], "fk_passes_user_id", ondelete="CASCADE"),
    )
    for column in ("made_by", "expires_at"):
        op.create_index(f"ix_passes_{column}", "passes", [column])
