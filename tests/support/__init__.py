"""What the tests drive Nidan with."""
