"""Where config.py, templates, static files and translations are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent

# A wheel carries them inside the package; a checkout keeps them beside it.
IN_CHECKOUT = not (_PACKAGE / "templates").is_dir()
RESOURCES = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE
