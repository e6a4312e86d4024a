"""Second: decides what each column holds."""
