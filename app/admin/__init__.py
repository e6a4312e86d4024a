"""What an admin does to users, groups, apps and policy."""
