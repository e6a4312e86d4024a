"""A home and a backup that release 0.2.0 made. See `samples/make_0_2_0.py` for what they hold."""

import json
import tarfile
from pathlib import Path

import pytest

from app.primitives.clock import DAY
from app.store.models import User
from tests.support.site import PASSWORD, Person

SAMPLES = Path(__file__).with_name("samples") / "0.2.0"
FACTS = json.loads((SAMPLES / "facts.json").read_text())


@pytest.fixture
def home(new_site, clock):
    clock.move_to(FACTS["now"])
    site = new_site()
    with tarfile.open(SAMPLES / "home.tar.xz") as archive:
        archive.extractall(site.home, filter="data")
    return site


@pytest.fixture
def restored(new_site, database_url, clock):
    clock.move_to(FACTS["now"])
    site = new_site(database_url)
    assert site.command("restore", SAMPLES / "backup").exit_code == 0
    return site.start()


def log_in(site, name):
    return site.visitor().log_in(Person(site.clock, 0, name, secret=FACTS["secrets"].get(name)))


@pytest.mark.both_databases
def test_users_who_now_share_a_key_keep_working_and_doctor_names_them(restored):
    for typed, name in {"ann": "ann", "AN\u034fN": "an\u034fn", "bob": "bo\ufe0fb"}.items():
        assert f"User name {name} " in log_in(restored, typed).get("/profile").text
    assert log_in(restored, "erin").logged_in
    assert restored.command("user", "edit", "an\u034fn", "--name", "Twin").exit_code == 0
    report = restored.command("doctor").stdout
    assert "ann: 'an\\u034fn', ann" in report
    assert "root@bücher.test: root1, root2" in report
    assert "by nidan/command: added=1 skipped=0" in report

    restored.command("user", "import", "-", stdin="username,name\nnew,N\nnewer,N\n")
    restored.command("user", "edit", "an\u034fn", "--username", "anne")
    report = restored.command("doctor").stdout
    assert ("added=2" in report, "ann:" in report) == (False, False)


@pytest.mark.both_databases
def test_what_the_audit_log_knew_now_guards(restored):
    ada = log_in(restored, "ada").unlock(Person(restored.clock, 0, "ada"))
    pages = {
        name: ada.post("/admin/users/new", username=name, password=PASSWORD).text
        for name in ("gone", "before", "unused")
    }
    assert [name for name, text in pages.items() if "is created" in text] == ["unused"]
    printed = {
        name: restored.command("user", "lockdown", name).stdout
        for name in ("pat", "lee", "kim", "erin", "ada")
    }
    assert [name for name, text in printed.items() if "is removed" in text] == ["pat"]
    assert "from 192.0.2.66" in printed["erin"]
    assert "pat  E-mail address changed" in printed["ada"]


def test_a_refresh_token_counts_its_days_from_the_upgrade(home, clock):
    def refresh(token):
        form = {"grant_type": "refresh_token", "refresh_token": token} | FACTS["client"]
        return home.visitor().request("POST", "/oidc/token", data=form).json.get("refresh_token")

    clock.advance(80 * DAY)
    home.start()
    token = refresh(FACTS["refresh_token"])
    for _ in range(4):
        clock.advance(89 * DAY)
        assert (token := refresh(token))
    clock.advance(9 * DAY)
    assert refresh(token) is None


def test_a_look_alike_does_not_inherit_a_reserved_name(restored):
    log_in(restored, "ann")
    restored.command("user", "delete", "ann", "--yes")
    ada = log_in(restored, "ada").unlock(Person(restored.clock, 0, "ada"))
    assert "an earlier user's" in ada.post("/admin/users/2", username="ann").value_of(".problem")


@pytest.mark.both_databases
def test_who_was_enrolled_has_had_a_set_up_and_still_has_an_app(restored):
    users = {user.username: user for user in restored.rows(User)}
    assert (users["erin"].had_setup, users["erin"].enrollment.has_app) == (True, True)
    assert not users["ada"].had_setup
