"""Writes figures into the manual, each between `<!-- bench NAME -->` and `<!-- /bench -->`."""

import os
import platform
import re
from pathlib import Path
from typing import Any

from app.primitives.version import VERSION

PAGES = ("docs/performance.md", "README.md")

Figures = dict[str, Any]


def number(value: object) -> str:
    """Round a measurement to three digits. Counts and texts stay as they are."""
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value).replace("|", r"\|")
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def table(title: str, rows: Figures) -> str:
    """Lay out rows that are each a dict by column, and may leave some columns out."""
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    lines = [[title, *columns], ["---"] * (1 + len(columns))]
    lines += ([name, *(number(row.get(c, "")) for c in columns)] for name, row in rows.items())
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine() -> str:
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}, Python {platform.python_version()}"


def write(root: Path, blocks: dict[str, str]) -> None:
    """Replace these blocks, signed with the version. All others keep the version that they name."""
    pages = {root / name: (root / name).read_text() for name in PAGES}
    for name, text in blocks.items():
        start = f"<!-- bench {name} -->\n"
        path = next((path for path, page in pages.items() if start in page), None)
        if path is None:
            raise LookupError(f"No page has {start}")
        before, _, rest = pages[path].partition(start)
        signed = (
            f"{text} (Nidan {VERSION}, {os.cpu_count()} cores)"
            if path.name == "README.md"
            else f"{text}\n\nMeasured with Nidan {VERSION} on {machine()}."
        )
        pages[path] = f"{before}{start}{signed}\n{rest[rest.index('<!-- /bench -->') :]}"
    for path, page in pages.items():
        path.write_text(page)
