"""Alembic's entry point. `schema.upgrade` brings the connection, and the transaction around it."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
