"""Third: makes a user of each row, and asks about what would be lost on the way."""
