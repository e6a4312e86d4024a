"""A site that was made, and used, with the code of release 0.1.0.

`nidan-0.1.0.tar.xz` is that code, so that no git history is needed:

    git archive b19534b app config.py static templates translations | xz -9e
"""

import re
import subprocess
import sys
import tarfile
import zlib
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.authenticator import Authenticator
from tests.support.programs import free_port
from tests.support.server import process_environment
from tests.support.site import PASSWORD, Person

NIDAN = [sys.executable, "-m", "app"]
SETTINGS = {"BASE_URL": "http://localhost:8000", "TRUSTED_PROXIES": "127.0.0.1"}


def enroll(browser, person):
    browser.unlock(person).get("/profile/two-step/enroll")
    browser.confirm_setup(person)
    browser.save_key(person)


def new_token(browser):
    return browser.post("/profile/tokens/new", name="script", days="90").value_of("#access-token")


@pytest.fixture
def running(new_site, database_url, serve, clock, tmp_path):
    code, site = tmp_path / "released", new_site(database_url)
    with tarfile.open(Path(__file__).with_name("nidan-0.1.0.tar.xz")) as archive:
        archive.extractall(code, filter="data")
    # Nothing listens there, so the mail waits.
    mail = {"SMTP_URL": f"smtp://127.0.0.1:{free_port()}", "MAIL_FROM": "nidan@example.org"}
    server = serve(site, command=NIDAN, import_from=code, ENFORCEMENT="admins", **SETTINGS, **mail)
    old = SimpleNamespace(site=site, people={}, browsers={}, tokens={}, backup=tmp_path / "backup")

    def arrive(name):
        old.people[name] = person = Person(clock, len(old.people) + 1, name)
        old.browsers[name] = browser = server.visitor()
        return person, browser

    sam, admin = arrive("sam")
    admin.get(re.search(r"http\S+/setup\S+", server.stdout)[0])
    admin.submit(username="sam", password=PASSWORD, email="sam@example.org")
    admin.give_password(sam)
    admin.confirm_setup(sam)  # The enforced set-up.
    admin.save_key(sam)
    admin.unlock(sam).post("/admin/apps/new", host="localhost", groups="Staff")
    admin.post("/admin/users/1", groups="Staff")
    admin.allow_trust(7)
    for name in ("erin", "pat", "lee"):
        fields = {"email": f"{name}@example.org", "groups": "Staff", "password": PASSWORD}
        admin.post("/admin/users/new", username=name, **fields)
        person, browser = arrive(name)
        browser.log_in(person)

    erin, browser = old.people["erin"], old.browsers["erin"]
    enroll(browser, erin)
    old.passkey = Authenticator(site, SETTINGS["BASE_URL"])
    old.passkey.add(browser)
    old.tokens["erin"] = new_token(browser)
    old.trusted = server.visitor()
    old.trusted.give_password(erin)
    old.trusted.submit(code=erin.next_code(), trust="1")
    old.half_way = server.visitor()
    old.half_way.give_password(erin)

    pat = old.browsers["pat"].unlock(old.people["pat"])
    pat.post("/profile/email", email="ceo@example.org")
    old.tokens["pat"] = new_token(pat)

    lee = old.browsers["lee"]
    enroll(lee, old.people["lee"])
    old.tokens["lee"] = new_token(lee)
    lee.post("/profile/two-step/disable")
    old.people["lee"].secret = None
    clock.advance(1)
    admin.post("/admin/users/4", role="sysadmin")
    old.invitation = admin.post("/admin/users/new", username="kim").value_of("#invitation-link")

    old.server = server
    environment = process_environment(site, import_from=code)
    subprocess.run([*NIDAN, "backup", old.backup], env=environment, cwd=code, check=True)
    assert b'"schema":"0001"' in zlib.decompressobj(31).decompress(
        old.backup.read_bytes().partition(b"\n")[2]
    )
    return old


@pytest.fixture
def released(running):
    running.server.kill()
    return running
