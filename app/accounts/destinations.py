"""Where a login may lead."""

import re
from urllib.parse import unquote

from ..settings import settings

LONGEST = 8192


def allowed(target: str) -> str | None:
    """`target` as a path on Nidan, or None if it leads anywhere else."""
    # Browsers drop tabs and line ends from a URL, so what has them is not what it seems.
    if len(target) > LONGEST or re.search(r"[\x00-\x1f\x7f]", target):
        return None
    site = settings()
    if target.startswith(f"{site.base_url}/"):
        target = target.removeprefix(site.origin)
    path = re.split("[?#]", target)[0]
    if not path.startswith("/") or re.search(r"//|\\|/\.\.?(/|$)", unquote(path)):
        return None
    return target if path.startswith(f"{site.base_path}/") else site.base_path + target


def or_profile(target: str) -> str:
    return allowed(target) or f"{settings().base_path}/profile"
