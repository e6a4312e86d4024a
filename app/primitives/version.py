"""The release's number. pyproject.toml reads it from here, so a checkout and a wheel agree."""

VERSION = "0.3.0"
