"""Small pieces that know nothing of the database or the web."""
