"""Users, groups, passwords, sessions and tokens, and who may open which app."""
