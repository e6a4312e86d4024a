"""One small reader for each format. Each turns a file into a `rows.Sheet`, and checks no user."""
