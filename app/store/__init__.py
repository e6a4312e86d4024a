"""The database and the keys."""
