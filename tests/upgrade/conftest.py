"""A site that release 0.1.0 made and served. See `samples/make_0_1_0.py` for what it holds."""

import fcntl
import json
import tarfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.authenticator import Authenticator
from tests.support.site import Person
from tests.support.visitor import Visitor

SAMPLES = Path(__file__).with_name("samples") / "0.1.0"
SETTINGS = {"BASE_URL": "http://localhost:8000", "TRUSTED_PROXIES": "127.0.0.1"}


def unpack(path, site):
    with tarfile.open(path) as archive:
        archive.extractall(site.home, filter="data")


def browser_with(cookies, site):
    browser = Visitor(site, SETTINGS["BASE_URL"])
    for cookie in cookies:
        browser.client.set_cookie(**cookie)
    return browser


def passkey_of(held, site):
    passkey = Authenticator(site, SETTINGS["BASE_URL"])
    passkey._key = ec.derive_private_key(int(held["key"], 16), ec.SECP256R1())
    passkey._id, passkey.handle = bytes.fromhex(held["id"]), held["handle"]
    return passkey


@pytest.fixture
def released(new_site, database_url, clock):
    folder, site = SAMPLES / ("postgresql" if database_url else "sqlite"), new_site(database_url)
    facts = json.loads((folder / "facts.json").read_text())
    clock.move_to(facts["now"])
    unpack(folder / "home.tar.xz", site)
    if database_url:
        with psycopg.connect(database_url) as connection:
            connection.execute((folder / "database.sql").read_bytes())
    assert b'"schema":"0001"' in zlib.decompressobj(31).decompress(
        (folder / "backup").read_bytes().partition(b"\n")[2]
    )
    browsers = {name: browser_with(cookies, site) for name, cookies in facts["cookies"].items()}
    return SimpleNamespace(
        site=site,
        backup=folder / "backup",
        people={name: Person(clock, username=name, **own) for name, own in facts["people"].items()},
        trusted=browsers.pop("trusted"),
        half_way=browsers.pop("half way"),
        browsers=browsers,
        code_form=facts["code form"],
        passkey=passkey_of(facts["passkey"], site),
        tokens=facts["tokens"],
        invitation=facts["invitation"],
    )


@pytest.fixture
def running(released, database_url):
    """Holds what that release's server does, until `stop()`: its home, and a named connection."""
    with ExitStack() as held:
        fcntl.flock(held.enter_context((released.site.home / ".in-use").open()), fcntl.LOCK_SH)
        if database_url:
            held.enter_context(psycopg.connect(database_url, application_name="nidan"))
        released.stop = held.close
        yield released
