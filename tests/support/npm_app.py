"""Runs the app that is built on npm's openid-client."""

import json
import subprocess

import pytest

from .programs import ROOT, require

FOLDER = ROOT / "tests/support/openid_client"


def journey(app, server, method, browse):
    """Return what the app learnt. `browse` opens a URL, and returns where it came back to."""
    node = require("node")
    if not (FOLDER / "node_modules/openid-client").exists():
        pytest.skip(f"openid-client is not installed: npm ci --prefix {FOLDER}")
    given = {name: getattr(app, name) for name in ("id", "secret", "redirect_uri", "after_logout")}
    settings = json.dumps(given | {"issuer": server.base_url, "method": method})
    command = [node, FOLDER / "journey.js", settings]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        while "open" in (said := json.loads(run.stdout.readline())):
            print(browse(said["open"]), file=run.stdin, flush=True)
    return said
