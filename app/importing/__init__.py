"""Moving in: from files' bytes, to their tables, to one plan, to users."""
