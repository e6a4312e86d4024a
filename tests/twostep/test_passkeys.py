import json
from dataclasses import replace

import pytest

from app.store.models import Passkey, User
from tests.support.authenticator import Authenticator

ALONE, SECOND_STEP, UNLOCK = (
    "/login/passkey",
    "/login/code/passkey",
    "/profile/two-step/unlock/passkey",
)


def device_of(site, person):
    device = Authenticator(site)
    assert "is added" in device.add(site.visitor().log_in(person).unlock(person)).text
    return device


@pytest.fixture
def device(site, enrolled_user):
    return device_of(site, enrolled_user)


def about_to_use(site, person, path):
    visitor = site.visitor()
    if path == SECOND_STEP:
        visitor.give_password(person)
    return visitor.log_in(person) if path == UNLOCK else visitor


def succeeded(visitor, path):
    return visitor.unlocked if path == UNLOCK else visitor.logged_in


@pytest.mark.both_databases
@pytest.mark.parametrize("path", [ALONE, SECOND_STEP, UNLOCK])
def test_a_challenge_works_once_in_time_and_where_it_was_issued(
    site, device, enrolled_user, clock, path
):
    visitor, elsewhere = (about_to_use(site, enrolled_user, path) for _ in "12")
    late = device.answer(visitor, path)
    clock.advance(300)
    answer, copy = device.answer(visitor, path), visitor.twin()
    for browser, credential in [
        (visitor, late),
        (elsewhere, answer),
        (visitor, "{}"),
        (visitor, answer[:-30] + '"}}'),
    ]:
        assert "not accepted" in browser.post(path, credential=credential).text
        assert not succeeded(browser, path)

    visitor.post(path, credential=answer)
    assert succeeded(visitor, path)
    assert visitor.unlocked == (path == UNLOCK)
    visitor.post("/profile/two-step/lock")
    copy.post(path, credential=answer)
    assert not succeeded(copy, path)


@pytest.mark.parametrize("path", [ALONE, SECOND_STEP, UNLOCK])
@pytest.mark.parametrize("fault", ["another origin", "removed", "deactivated", "cloned"])
def test_refused(site, device, enrolled_user, path, fault):
    if fault == "removed":
        site.visitor().log_in(enrolled_user).unlock(enrolled_user).post(
            "/profile/passkeys/1/remove"
        )
    elif fault == "cloned":
        device.counter = 5
        assert device.log_in(site.visitor()).path == "/profile"
    elif fault == "another origin":
        device.origin = "http://localhost:8001"
    visitor = about_to_use(site, enrolled_user, path)
    answer = device.answer(visitor, path)
    if fault == "deactivated":
        site.command("user", "deactivate", "erin")
    visitor.post(path, credential=answer)
    if fault == "deactivated":
        site.command("user", "activate", "erin")
    assert not succeeded(visitor, path)


def test_another_users_passkey_or_another_purposes_challenge_is_refused(
    site, device, enrolled_user
):
    thief = device_of(site, site.add_user("thief", enrolled=True))
    for path in (SECOND_STEP, UNLOCK):
        visitor = about_to_use(site, enrolled_user, path)
        thief.use(visitor, path)
        visitor.post(path, credential=device.answer(visitor, ALONE))
        assert not succeeded(visitor, path)
    assert len(site.events("wrong_passkey")) == 4


def test_without_user_verification_it_is_a_second_step_only(site, device, enrolled_user):
    device.verifies = False
    for path in (ALONE, SECOND_STEP):
        visitor = about_to_use(site, enrolled_user, path)
        device.use(visitor, path)
        assert visitor.logged_in == (path == SECOND_STEP)


def test_it_works_while_codes_are_blocked_and_leaves_their_count(
    site, device, visitor, enrolled_user
):
    visitor.give_password(enrolled_user)
    for _ in range(3):
        page = visitor.submit(code=enrolled_user.wrong_code())
    assert (page.status, "Use a passkey" in page.text) == (429, True)
    assert device.use(visitor, SECOND_STEP).path == "/profile"
    assert site.rows(User)[0].failures == 2


@pytest.mark.both_databases
@pytest.mark.parametrize("fault", ["unknown", "deactivated", "unsigned"])
def test_failures_are_recorded_up_to_a_limit_that_spares_a_good_answer(
    site, device, visitor, fault
):
    visitor.post(ALONE, credential="")
    assert site.events("wrong_passkey") == []
    if fault == "deactivated":
        site.command("user", "deactivate", "erin")
    answer = {
        "unknown": '{"id": "nobody"}',
        "unsigned": json.dumps({"id": site.rows(Passkey)[0].credential_id}),
    }.get(fault) or device.answer(visitor, ALONE)
    for _ in range(8):
        page = visitor.post(ALONE, credential=answer)
    assert "Too many" in page.text
    assert len(site.events("wrong_passkey")) == 5
    site.command("user", "activate", "erin")
    assert device.log_in(visitor).path == "/profile"


def test_removing_one_ends_the_sessions_of_whoever_has_the_device(
    site, device, visitor, enrolled_user, admin_browser
):
    device.log_in(finder := site.visitor())
    assert "laptop" in admin_browser.get(f"/admin/users/{enrolled_user.id}").soup.h2.parent.text
    visitor.log_in(enrolled_user).unlock(enrolled_user).post("/profile/passkeys/1/remove")
    assert (finder.logged_in, visitor.logged_in) == (False, True)


def test_adding_and_removing_need_an_unlock_and_are_told(site, visitor, enrolled_user, user):
    device = Authenticator(site)
    assert (
        "Use a passkey"
        not in visitor.get("/login").text + visitor.give_password(enrolled_user).text
    )
    visitor.log_in(enrolled_user).unlock(enrolled_user)
    credential = device.create(visitor.post("/profile/passkeys/options").json)
    visitor.post("/profile/two-step/lock")
    assert visitor.post("/profile/passkeys", credential=credential).path.endswith("/unlock")
    site.mail()
    visitor.unlock(enrolled_user)
    assert "Passkey 1" in visitor.post("/profile/passkeys", credential=credential).text
    for again in (
        lambda: visitor.post("/profile/passkeys", credential=credential),
        lambda: device.add(visitor),
        lambda: Authenticator(site, "https://evil.example").add(visitor),
    ):
        assert "could not be added" in again().text

    other = site.visitor().log_in(user).unlock(user)
    assert "not set up" in other.post("/profile/passkeys", credential=credential).text
    assert other.post("/profile/passkeys/1/remove").status == 404
    site.visitor().log_in(enrolled_user).post("/profile/passkeys/1/remove")
    assert len(site.rows(Passkey)) == 1
    visitor.post("/profile/passkeys/1/remove")
    assert [letter["Subject"] for letter in site.mail()] == [
        "[Nidan] Passkey added",
        "[Nidan] Passkey removed",
    ]
    assert site.events("passkey_removed")[0].detail == "Passkey 1"


@pytest.mark.parametrize("how", ["disabling", "unenrolling"])
def test_passkeys_go_with_the_enrollment(site, device, visitor, enrolled_user, how):
    if how == "disabling":
        visitor.log_in(enrolled_user).unlock(enrolled_user).post("/profile/two-step/disable")
    else:
        site.command("user", "unenroll", "erin")
    site.enroll(replace(enrolled_user, secret=None))
    assert device.log_in(site.visitor()).path == "/login"


def test_the_default_port_in_the_base_url_does_no_harm(site, enrolled_user):
    site.start(BASE_URL="https://login.example.org:443/auth")
    visitor, device = site.visitor(), Authenticator(site, "https://login.example.org")
    device.add(visitor.log_in(enrolled_user).unlock(enrolled_user))
    assert device.log_in(site.visitor()).path == "/auth/profile"


@pytest.mark.parametrize(
    ("url", "reason"),
    [("https://192.0.2.1", "an IP address"), ("http://login.lan", "not served over HTTPS")],
)
def test_where_they_cannot_work_the_pages_say_why_and_codes_do(
    site, device, enrolled_user, url, reason
):
    visitor = site.start(BASE_URL=url).visitor()
    assert reason in visitor.give_password(enrolled_user).text
    assert reason in visitor.log_in(enrolled_user).get("/profile/passkeys").text
