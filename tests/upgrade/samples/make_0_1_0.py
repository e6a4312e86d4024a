"""Has release 0.1.0 make the files in `0.1.0/`. In a checkout of that release, run:

cp THIS_FILE tests/ && SAMPLES=THIS_FOLDER make test ARGS=tests/make_0_1_0.py
"""

import json
import os
import re
import subprocess
import tarfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support.authenticator import Authenticator
from tests.support.programs import free_port
from tests.support.site import PASSWORD, Person

SETTINGS = {"BASE_URL": "http://localhost:8000", "TRUSTED_PROXIES": "127.0.0.1"}


def enroll(browser, person):
    browser.unlock(person).get("/profile/two-step/enroll")
    browser.confirm_setup(person)
    browser.save_key(person)


def new_token(browser):
    return browser.post("/profile/tokens/new", name="script", days="90").value_of("#access-token")


def use(site, server, clock):
    old = SimpleNamespace(people={}, browsers={}, tokens={})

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
    options = browser.post("/profile/passkeys/options").json
    browser.post("/profile/passkeys", name="laptop", credential=old.passkey.create(options))
    old.passkey.handle = options["user"]["id"]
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

    return old


def facts_of(old, clock):
    """What the people and their devices hold."""
    browsers = old.browsers | {"trusted": old.trusted, "half way": old.half_way}
    return {
        "now": clock.now,
        "people": {
            name: {"id": person.id, "secret": person.secret, "key": person.key}
            for name, person in old.people.items()
        },
        "cookies": {
            name: [{"key": c.key, "value": c.value, "path": c.path} for c in browser.cookies]
            for name, browser in browsers.items()
        },
        "code form": {
            field["name"]: field["value"]
            for field in old.half_way.page.soup.select("form:has([name=code]) [type=hidden][value]")
        },
        "passkey": {
            "id": old.passkey._id.hex(),
            "key": f"{old.passkey._key.private_numbers().private_value:x}",
            "handle": old.passkey.handle,
        },
        "tokens": old.tokens,
        "invitation": old.invitation,
    }


def pack(home, path):
    with tarfile.open(path, "w:xz") as archive:
        for file in sorted(home.iterdir()):
            archive.add(file, file.name)


@pytest.mark.both_databases
def test_make(new_site, database_url, serve, clock):
    folder = Path(os.environ["SAMPLES"], "0.1.0", "postgresql" if database_url else "sqlite")
    folder.mkdir(parents=True, exist_ok=True)
    site = new_site(database_url)
    # Nothing listens there, so the mail waits.
    mail = {"SMTP_URL": f"smtp://127.0.0.1:{free_port()}", "MAIL_FROM": "nidan@example.org"}
    server = serve(site, ENFORCEMENT="admins", **SETTINGS, **mail)
    facts = facts_of(use(site, server, clock), clock)
    (folder / "facts.json").write_text(json.dumps(facts, indent=2) + "\n")
    (folder / "backup").unlink(missing_ok=True)
    assert site.command("backup", folder / "backup").exit_code == 0
    server.kill()
    pack(site.home, folder / "home.tar.xz")
    if database_url:
        dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", database_url])
        # Without comments, empty lines and psql's own commands.
        (folder / "database.sql").write_bytes(re.sub(rb"(?m)^(--.*|\\.*|)\n", b"", dump))
    else:
        assert site.command("user", "deactivate", "sam").exit_code == 0
        pack(site.home, folder / "home-without-sam.tar.xz")
