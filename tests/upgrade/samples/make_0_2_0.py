"""Has release 0.2.0 make the files in `0.2.0/`. In a checkout of that release, run:

cp THIS_FILE tests/ && SAMPLES=THIS_FOLDER make test ARGS=tests/make_0_2_0.py
"""

import json
import os
import tarfile
from pathlib import Path

from tests.support.relying_party import ALL_SCOPES, RelyingParty
from tests.support.site import PASSWORD


def test_make(site, admin_browser, sysadmin, clock):
    folder = Path(os.environ["SAMPLES"], "0.2.0")
    folder.mkdir(exist_ok=True)
    for name in ("an\u034fn", "ann", "bo\ufe0fb"):
        site.add_user(name, email="")
    site.add_user("root1", email="root@bücher.test")
    site.add_user("root2", email="root@xn--bcher-kva.test")
    for name in ("gone", "before"):
        site.visitor().log_in(site.add_user(name))
    site.command("user", "delete", "gone", "--yes")
    site.command("user", "edit", "before", "--username", "after")
    site.command("user", "delete", site.add_user("unused").username, "--yes")
    site.command("user", "import", "-", stdin="username,email\nkim,kim@example.org\n")

    ada, pat, erin = site.add_user("ada", "admin"), site.add_user("pat"), site.add_user("erin")
    plain = site.visitor().log_in(ada).unlock(ada)
    plain.post(f"/admin/users/{pat.id}", email="by-ada@example.org")
    admin_browser.post(
        "/admin/users/new", username="lee", email="by-sam@example.org", password=PASSWORD
    )
    browser = site.visitor(address="192.0.2.66").log_in(erin).unlock(erin)
    browser.get("/profile/two-step/enroll")
    browser.confirm_setup(erin)
    browser.save_key(erin)
    wiki = RelyingParty(site)
    facts = {
        "now": clock.now,
        "secrets": {"sam": sysadmin.secret, "erin": erin.secret},
        "client": {"client_id": wiki.id, "client_secret": wiki.secret},
        "refresh_token": wiki.log_in(browser, scope=ALL_SCOPES)["refresh_token"],
    }
    (folder / "facts.json").write_text(json.dumps(facts, indent=2) + "\n")
    assert site.command("backup", folder / "backup").exit_code == 0
    site.stop()
    with tarfile.open(folder / "home.tar.xz", "w:xz") as archive:
        for name in ("nidan.db", "keys"):
            archive.add(site.home / name, name)
