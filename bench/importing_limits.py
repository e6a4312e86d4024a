"""Imports the costliest files within the limits, and some past them, in 1 GiB of address space."""

import io
import json
import os
import resource
import subprocess
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import repeat
from pathlib import Path

import openpyxl

from . import servers
from .page import Figures, table
from .seeding import SECRET

SCALE = 1
MIB = 1 << 20
TRIAL = {"SCALE": 0.001}
HASH = "{PKCS5S2}" + "A" * 64
SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"
HEADER = b'<worksheet><sheetData><row><c t="str"><v>username</v></c></row>'


def measure(folder: Path) -> Figures:
    return {name: run(folder / name, make(SCALE)) for name, make in FILES.items()}


def blocks(figures: Figures) -> dict[str, str]:
    return {"importing_limits": table("File", figures)}


def _shift_jis(scale: float) -> bytes:
    name = " ".join(["髙橋 はるか"] * 10)
    rows = (f"u{n},u{n}@example.org,{name},{HASH},{SECRET}" for n in range(int(249_000 * scale)))
    return "\n".join(["username,email,name,password_hash,totp_secret", *rows]).encode("cp932")


def _realm(scale: float) -> bytes:
    token = {
        "type": "otp",
        "secretData": '{"value":"Xk4TqzLm7RwaBv2NcYe5"}',
        "credentialData": "{}",
    }
    user = {"enabled": True, "firstName": "😀", "credentials": [token], "notes": [[]] * 200}
    users = [{"username": f"u{n}"} | user for n in range(int(62_000 * scale))]
    return json.dumps({"realm": "bench", "users": users}, ensure_ascii=False).encode()


def _workbook(part: str, pieces: Iterable[bytes]) -> bytes:
    """Return a workbook with the header alone, in which one part is replaced."""
    book, plain, file = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append(["username"])
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in set(old.namelist()) - {part}:
            new.writestr(name, old.read(name))
        with new.open(part, "w") as member:
            member.writelines(pieces)
    return file.getvalue()


def _mib(piece: bytes, count: float) -> Iterable[bytes]:
    return repeat(piece * (MIB // len(piece)), max(int(count), 1))


FILES: dict[str, Callable[[float], bytes]] = {
    "Shift_JIS, 249,000 users": _shift_jis,
    "Keycloak, 62,000 users": _realm,
    "250,001 rows": lambda scale: "\n".join(
        ["username", *(f"u{n}" for n in range(int(250_001 * scale)))]
    ).encode(),
    "xlsx, one row of 250 MiB": lambda scale: _workbook(
        SHEET, [HEADER, b"<row>", *_mib(b'<c t="n"><v>123456789012345678901</v></c>', 250 * scale)]
    ),
    "xlsx, 40 MiB of styles": lambda scale: _workbook(
        STYLES,
        [
            b"<styleSheet><cellXfs>",
            *_mib(b'<xf numFmtId="0"/>', 40 * scale),
            b"</cellXfs></styleSheet>",
        ],
    ),
}


def run(folder: Path, content: bytes) -> dict[str, object]:
    """Import into an empty home, and return the time, the peak memory and the outcome."""
    folder.mkdir()
    (folder / "users").write_bytes(content)
    started = time.monotonic()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            [*servers.NIDAN, "user", "import", folder / "users"],
            cwd=servers.ROOT,
            env=os.environ | {"NIDAN_HOME": str(folder / "home")},
            stdout=output,
            stderr=output,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1024 * MIB, 1024 * MIB)),
        )
        peak = 0.0
        while process.poll() is None:
            with suppress(OSError, IndexError):  # It has just ended.
                peak = servers.mib_of(Path(f"/proc/{process.pid}"), "VmPeak")
            time.sleep(0.05)
        output.seek(0)
        said = output.read()
    if "Traceback" in said or process.returncode not in (0, 1):
        raise SystemExit(said[-3000:])
    return {
        "file MiB": len(content) / MIB,
        "seconds": time.monotonic() - started,
        "address space MiB": peak,
        "result": "refused" if process.returncode else "imported",
    }
