"""Shows a command on any node whether a server is running on a PostgreSQL database.

Only the database's own clock is read, since a node's may be wrong. The row is a site value, which
every schema has.
"""

import time

from sqlalchemy import inspect, text

from . import site_values
from .database import APPLICATION_NAME, db, transaction

NAME = "heartbeat"
EVERY_SECONDS = 2
SILENT_AFTER_SECONDS = 10

_NOW = text("SELECT CAST(extract(epoch FROM clock_timestamp()) AS float8)")
# A pooler keeps its server connections when their client has gone, so there only busy ones count.
_OTHER_CONNECTIONS = text(
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
    "AND application_name = :name AND pid <> pg_backend_pid() "
    "AND (NOT :pooled OR state_change > clock_timestamp() - interval '3 seconds')"
)


def beat() -> None:
    if _age(site_values.read(NAME, 0)) >= EVERY_SECONDS:
        with transaction(NAME):
            site_values.write(NAME, db.session.scalar(_NOW))


def is_alive() -> bool:
    """Say whether a server is running. If one has just stopped, this waits to be sure."""
    connection = db.session.connection()
    pooled = getattr(connection.connection.driver_connection, "is_pooled", False)
    if not pooled and _has_company(pooled):
        return True
    last = site_values.read(NAME, 0) if inspect(connection).has_table("site_values") else 0
    while _age(last) < SILENT_AFTER_SECONDS:
        time.sleep(0.2)
        if site_values.read(NAME, 0) != last:
            return True
    return _has_company(pooled)


def _has_company(pooled: bool) -> bool:
    return bool(db.session.scalar(_OTHER_CONNECTIONS, {"name": APPLICATION_NAME, "pooled": pooled}))


def _age(moment: float) -> float:
    return abs(float(db.session.scalar(_NOW)) - moment)
