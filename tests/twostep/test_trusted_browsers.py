import pytest

from app.store.models import TrustedBrowser
from tests.support.authenticator import Authenticator


def trust(visitor, person):
    visitor.give_password(person)
    visitor.post("/login/code", code=person.next_code(), trust="1")
    visitor.post("/logout")


def skips_the_code(visitor, person):
    return visitor.give_password(person).path == "/profile"


def test_it_is_off_by_default_and_never_for_admins(site, visitor, enrolled_user, admin_browser):
    for person in (enrolled_user, site.add_user("ada", "admin", enrolled=True)):
        assert "Trust this browser" not in visitor.give_password(person).text
        trust(visitor, person)
        assert not skips_the_code(visitor, person)
        admin_browser.allow_trust(7)
    assert site.rows(TrustedBrowser) == []


@pytest.mark.both_databases
def test_it_skips_the_code_for_its_own_user_and_nothing_else(
    site, visitor, enrolled_user, admin_browser
):
    admin_browser.allow_trust(7)
    other = site.add_user("other", enrolled=True)
    assert "Trust this browser for 7 days" in visitor.give_password(enrolled_user).text
    trust(visitor, enrolled_user)
    assert visitor.post("/login", username="erin", password="wrong").path == "/login"
    assert (skips_the_code(visitor, other), skips_the_code(site.visitor(), enrolled_user)) == (
        False,
        False,
    )

    trust(visitor, other)
    assert (skips_the_code(visitor, other), skips_the_code(visitor, enrolled_user)) == (True, True)
    visitor.post("/profile/two-step/unlock", password=enrolled_user.password)
    assert not visitor.unlocked


@pytest.mark.parametrize(
    "end",
    [
        "revoking",
        "time",
        "fewer days",
        "off and on",
        "password",
        "app",
        "key",
        "recovery",
        "passkey",
        "promotion",
    ],
)
def test_it_ends_with(site, visitor, enrolled_user, admin_browser, clock, end):
    admin_browser.allow_trust(7)
    trust(visitor, enrolled_user)
    elsewhere = site.visitor().log_in(enrolled_user).unlock(enrolled_user)
    assert skips_the_code(visitor, enrolled_user)
    assert "Trusted browsers" in elsewhere.get("/profile/sessions").text
    {
        "revoking": lambda: elsewhere.post("/profile/trusted-browsers/1/revoke"),
        "time": lambda: clock.advance(7 * 86400),
        "fewer days": lambda: (admin_browser.allow_trust(1), clock.advance(86400)),
        "off and on": lambda: (admin_browser.allow_trust(0), admin_browser.allow_trust(7)),
        "password": lambda: elsewhere.change_password(enrolled_user),
        "app": lambda: (
            elsewhere.get("/profile/two-step/change-app"),
            elsewhere.confirm_setup(enrolled_user),
        ),
        "key": lambda: elsewhere.post("/profile/two-step/regenerate-key"),
        "recovery": lambda: visitor.post(
            "/profile/two-step/unlock/recovery", recovery_key=enrolled_user.key
        ),
        "passkey": lambda: Authenticator(site).add(elsewhere),
        "promotion": lambda: admin_browser.post(f"/admin/users/{enrolled_user.id}", role="admin"),
    }[end]()
    assert not skips_the_code(visitor, enrolled_user)


def test_a_passkey_as_the_second_step_can_trust_it_too(site, visitor, enrolled_user, admin_browser):
    admin_browser.allow_trust(7)
    (device := Authenticator(site)).add(site.visitor().log_in(enrolled_user).unlock(enrolled_user))
    path = "/login/code/passkey"
    visitor.give_password(enrolled_user)
    visitor.post(path, credential=device.answer(visitor, path), trust="true")
    visitor.post("/logout")
    assert skips_the_code(visitor, enrolled_user)
