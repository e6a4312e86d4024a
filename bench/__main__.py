"""`python -m bench [PART]...` measures, and writes its tables into the manual."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import pytest

from tests.support.postgres import pg_ctl
from tests.support.programs import ROOT, require

from . import (
    allocator,
    chart,
    files,
    flood,
    gate,
    importing,
    importing_limits,
    ldap,
    login,
    oidc,
    page,
    profile,
    scale,
    soak,
)

# Each has `measure`, `blocks` for the manual, and in `TRIAL` the constants of its shortest run.
PARTS = {
    part.__name__.removeprefix("bench."): part
    for part in (
        *(login, profile, allocator, gate, flood, oidc, ldap),
        *(importing, importing_limits, files, scale, soak),
    )
}
TRIALS = Path(__file__).parent / "results"


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of: {', '.join(PARTS)}")
    parser.add_argument(
        "--trial", action="store_true", help="run briefly, and write to copies in bench/results/"
    )
    arguments = parser.parse_args()
    names = arguments.parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    try:
        require("wrk")
        if {"gate", "scale"} & set(names):
            pg_ctl()
    except pytest.skip.Exception as missing:
        parser.error(str(missing))
    root = TRIALS if arguments.trial else ROOT
    if arguments.trial:
        (root / "docs/images").mkdir(parents=True, exist_ok=True)
        for name in page.PAGES:
            shutil.copy(ROOT / name, root / name)
    for name in names:
        part, started = PARTS[name], time.monotonic()
        if arguments.trial:
            vars(part).update(part.TRIAL)
        with tempfile.TemporaryDirectory(prefix="nidan-bench-") as folder:
            figures = part.measure(Path(folder))
        blocks = part.blocks(figures)
        took = f"{name}, in {time.monotonic() - started:.0f} s:"
        print(took, *blocks.values(), sep="\n\n", end="\n\n", flush=True)
        page.write(root, blocks)
        if part is login:
            (root / "docs/images/login.svg").write_text(chart.of_logins(figures))


if __name__ == "__main__":
    main()
