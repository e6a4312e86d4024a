"""Actions on many users at once: each is previewed, then carried out one user at a time."""
