"""The site as one YAML file: its groups, apps and settings."""
