"""A passkey is a whole set-up, and real authenticators work."""

import json
import shutil

import pytest

from app.store.database import db, transaction
from app.store.models import Enrollment, Passkey
from tests.support.authenticator import Authenticator
from tests.support.doors import tsv


@pytest.fixture
def device(site):
    return Authenticator(site)


@pytest.fixture
def own(site, device, user):
    return device.set_up(site, user)


def has_code_field(page):
    return bool(page.soup.select("[name=code]"))


def by_key(site, person):
    (visitor := site.visitor()).give_password(person)
    visitor.post("/login/recovery", recovery_key=person.key)
    visitor.save_key(person)
    return visitor


@pytest.mark.both_databases
def test_the_user_logs_in_and_unlocks_with_no_code_field(site, device, user, own):
    assert "You log in with a passkey" in own.get("/profile").text
    assert "must be set up again" not in own.page.text
    page = (visitor := site.visitor()).give_password(user)
    assert (page.path, has_code_field(page), visitor.logged_in) == ("/login/code", False, False)
    assert "no authenticator app" in visitor.post("/login/code", code="123456").text
    device.use(visitor, "/login/code/passkey")
    assert not has_code_field(visitor.get("/profile/two-step/unlock"))
    visitor.post("/profile/two-step/unlock", password=user.password)
    assert not visitor.unlocked
    device.unlock(visitor)
    assert visitor.unlocked
    assert by_key(site, user).page.path == "/profile"


@pytest.mark.parametrize("site_settings", [{"ENFORCEMENT": "everyone"}])
def test_an_enforced_set_up_takes_a_passkey(site, device, user, visitor):
    assert "Use a passkey instead" in visitor.give_password(user).text
    options = visitor.post("/login/enroll/passkey/options").json
    visitor.post("/login/enroll/passkey", credential="{}")
    assert (site.rows(Enrollment), visitor.logged_in) == ([], False)
    visitor.post("/login/enroll/passkey", credential=device.create(options))
    visitor.save_key(user)
    assert visitor.logged_in
    assert [row.by_passkey for row in site.contents()["sessions"]] == [True]
    (thief := site.visitor()).give_password(user)
    assert thief.post("/login/enroll/passkey/options").path == "/login"


def test_either_kind_goes_while_the_other_stays(site, user, own):
    last = own.post(f"/profile/passkeys/{site.rows(Passkey)[0].id}/remove")
    assert (last.path, len(site.rows(Passkey))) == ("/profile/two-step/disable", 1)
    assert "Add an authenticator app" in own.get("/profile/two-step/change-app").text
    assert "old one" not in own.confirm_setup(user).text
    other = site.visitor().log_in(user)
    own.get("/profile/two-step/remove-app")
    own.submit("Remove")
    assert (site.rows(Enrollment)[0].secret, other.logged_in) == (None, False)
    subjects = [letter["Subject"] for letter in site.mail()]
    assert [s.split("app ")[1] for s in subjects if "Authenticator" in s] == ["added", "removed"]
    own.get("/profile/two-step/change-app")
    own.confirm_setup(user)
    page = own.post(f"/profile/passkeys/{site.rows(Passkey)[0].id}/remove")
    assert page.soup.select_one("[data-gone]")
    assert own.post("/profile/two-step/remove-app").path == "/profile/two-step/disable"
    assert site.rows(Enrollment)[0].secret


def test_after_a_lockdown_the_password_alone_is_not_enough(site, user, own, visitor):
    said = site.command("user", "lockdown", user.username).stdout
    link = next(word for word in said.split() if "://" in word)
    assert "Only its recovery key" in said
    user.password = "a wholly new phrase 9"
    visitor.get(link)
    visitor.submit(password=user.password)
    page = visitor.give_password(user)
    assert (page.path, visitor.logged_in) == ("/login/recovery", False)
    assert "neither a passkey nor an app" in page.text
    assert "neither a passkey nor an app" in by_key(site, user).page.text


def test_keys_and_backups_tell_no_app_from_a_lost_one(
    site, device, user, own, enrolled_user, tmp_path
):
    assert site.command("keys", "rotate").exit_code == 0
    assert site.command("backup", tmp_path / "copy").exit_code == 0
    assert "\nok      keys" in site.command("doctor").stdout.lower()
    site.stop()
    shutil.rmtree(site.home / "keys")
    site.command("keys", "reset", "--yes")
    site.start()
    assert {row.user_id: row.app_is_lost for row in site.rows(Enrollment)} == {
        user.id: False,
        enrolled_user.id: True,
    }
    device.log_in(visitor := site.visitor())
    assert visitor.logged_in


def test_rest_says_what_it_cannot_do(site, user, own, visitor):
    status = own.call("GET", "/tsv/1.0/status").json
    assert (status["twoSVActive"], status["methods"]) == (
        True,
        [{"type": "TOTP", "enabled": False}],
    )
    begun = tsv(visitor, "/authenticate", username=user.username, password=user.password)
    named = {"conversationId": begun.json["conversationId"]}
    refused = tsv(visitor, "/authenticate/totp-code", totpCode="123456", **named)
    assert (begun.status, refused.status) == (412, 401)
    assert all(
        "no authenticator app" in said["message"] for said in (status, begun.json, refused.json)
    )
    assert tsv(visitor, "/authenticate/recovery-code", recoveryCode=user.key, **named).status == 200


def test_an_admin_with_no_app_is_told_to_add_one_to_unenroll(site, device, enrolled_user):
    admin = device.set_up(site, site.add_user("sam", "sysadmin"))
    path = f"/admin/users/{enrolled_user.id}"
    assert "Add an authenticator app first" in admin.get(path).text
    assert "Add an authenticator app first" in admin.post(f"{path}/unenroll", code="123456").text
    assert not has_code_field(admin.get(f"{path}/pass"))


@pytest.mark.parametrize("synced", [True, False])
def test_only_a_key_that_cannot_be_backed_up_must_count_upwards(
    site, device, user, visitor, synced, caplog
):
    device.synced, device.counter = synced, 3
    device.set_up(site, user)
    device.counter = 0
    device.log_in(visitor)
    assert visitor.logged_in == synced
    assert [row.detail for row in site.events("wrong_passkey")] == ["counter"] * (not synced)
    assert ("A passkey was refused: counter" in caplog.text) != synced


def test_what_the_browser_is_asked_and_tells(site, device, user):
    device.transports, device.extensions = ["usb", "quantum", 7], {"credProps": {"rk": False}}
    own = device.set_up(site, user)
    options = own.post("/profile/passkeys/options").json
    assert [one["alg"] for one in options["pubKeyCredParams"]][:2] == [-7, -8]
    assert options["extensions"] == {"credProps": True}
    assert options["excludeCredentials"][0]["transports"] == ["usb", "quantum"]
    assert "Works only after your password" in own.get("/profile/passkeys").text


def test_the_device_is_told_only_of_a_passkey_that_is_gone(site, device, user, own, visitor):
    stranger = Authenticator(site)
    stranger.handle = device.handle
    answer = stranger.answer(visitor, "/login/passkey")
    gone = visitor.post("/login/passkey", credential=answer).soup.select_one("[data-gone]")
    assert gone["data-gone"] == json.loads(answer)["id"]
    site.command("user", "deactivate", user.username)
    assert not device.log_in(visitor).soup.select("[data-gone]")


def test_default_names_never_repeat(site, own):
    for _ in range(2):
        Authenticator(site).add(own, name="")
    own.post(f"/profile/passkeys/{site.rows(Passkey)[-1].id}/remove")
    Authenticator(site).add(own, name="")
    assert [row.name for row in site.rows(Passkey)] == ["laptop", "Passkey 2", "Passkey 4"]


def test_the_profile_suggests_one(site, enrolled_user, own):
    assert "Add a passkey" in site.visitor().log_in(enrolled_user).get("/profile").text
    assert "Add a passkey" not in own.get("/profile").text


def test_an_answer_that_comes_again_is_no_copied_key(site, device, own, visitor):
    device.counter = 5
    answer = device.answer(visitor, "/login/passkey")
    for sender in (visitor.twin(), visitor):
        sender.post("/login/passkey", credential=answer)
    assert [row.detail for row in site.events("wrong_passkey")] == ["challenge"]


def test_an_app_that_is_lost_does_not_remain(site, device, enrolled_user, visitor):
    device.add(visitor.log_in(enrolled_user).unlock(enrolled_user))
    with site.context(), transaction():
        db.session.get(Enrollment, enrolled_user.id).secret = None
    assert visitor.post("/profile/passkeys/1/remove").path == "/profile/two-step/disable"
