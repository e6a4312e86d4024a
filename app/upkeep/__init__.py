"""What keeps a site running: start-up, chores, checks, keys and figures."""
