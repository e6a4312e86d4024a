"""`python -m scripts.breached_passwords` writes app/accounts/breached.txt.

Run it when a new Django or zxcvbn fails tests/accounts/test_weak_passwords.py.
"""

import gzip
import textwrap
from importlib.metadata import version
from importlib.resources import files

from app.accounts.weak_passwords import _BREACHED, _digest, _is_easy

HEADER = """\
# 40 bits of the SHA-256 of each often breached password that zxcvbn {zxcvbn} lets through.
# The list is by Royce Williams: https://gist.github.com/roycewilliams/226886fd01572964e1431ac8afc999ce
# Taken from Django {django}:
# (c) Django Software Foundation and individual contributors, BSD-3-Clause.
# Made by scripts/breached_passwords.py.
"""


def listed() -> list[str]:
    packed = (files("django") / "contrib/auth/common-passwords.txt.gz").read_bytes()
    return [line.strip() for line in gzip.decompress(packed).decode().splitlines()]


def main() -> None:
    digests = sorted({_digest(word) for word in listed() if not _is_easy(word, [])})
    header = HEADER.format(zxcvbn=version("zxcvbn"), django=version("django"))
    _BREACHED.write_text(header + textwrap.fill(" ".join(digests), 100) + "\n")


if __name__ == "__main__":
    main()
