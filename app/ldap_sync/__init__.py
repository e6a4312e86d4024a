"""Looking after the directory: the sync, the check, and handing over accounts."""
