"""One archive of the database and the home, and the way back from it."""
