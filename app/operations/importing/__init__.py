"""Moving in: from a file's bytes, to its table, to a plan, to users."""
