"""The password step of directory users."""

from dataclasses import replace

import pytest

from app.admin import first_admin
from tests.support.listings import groups_of, users_of
from tests.support.site import PASSWORD

INCORRECT = "The user name or password is incorrect."


def said(site, person, address="127.0.0.1", **typed):
    return site.visitor(address=address).give_password(replace(person, **typed)).text


def test_a_new_entry_logs_in_before_any_sync_and_no_password_is_kept(site, directory):
    dana = directory.add_entry("dana", displayName="Dana 段田")
    directory.add_group("staff", directory.add_group("dev", dana))

    site.visitor().log_in(dana)

    user = users_of(site)[dana.username]
    assert (user["source"], user["name"], user["role"]) == ("directory", "Dana 段田", "user")
    assert (user["email"], user["groups"]) == (f"{dana.username}@example.org", ["dev", "staff"])
    everything = repr(site.contents())
    assert PASSWORD not in everything
    assert "$argon2" not in everything


def test_every_spelling_of_the_name_is_the_same_user(site, directory):
    dana = directory.add_entry("dana", mail="d.danda@example.org")
    name = dana.username
    spellings = [name.upper(), f" {name}", f"nidan\\{name}", "D.Danda@Example.org", f"ｄ{name[1:]}"]
    if directory.naming == "cn":
        spellings += [f"{name}@CORP.test", f"{name}@nidan.test", f"NIDAN.TEST\\{name}"]

    for spelling in spellings:
        site.visitor().log_in(replace(dana, username=spelling))

    assert list(users_of(site)) == [name]
    assert INCORRECT in said(site, dana, username=f"OTHER\\{name}")


def test_every_spelling_shares_one_throttle(site, slapd):
    slapd.server.change(slapd.server.policy, pwdLockout="FALSE")
    dana = slapd.add_entry("dana")
    for spelling in ("dana", "DANA", "nidan\\dana", "dana@example.org", " dana"):
        assert INCORRECT in said(site, dana, username=spelling, password="wrong")

    assert "Too many failed attempts" in said(site, dana, username="Dana@example.org")
    assert slapd.server.binds_as(dana.dn) == 5


def test_a_name_is_never_a_pattern(site, directory):
    dana = directory.add_entry("dana")
    for name in ("*", "dan*", f"{dana.username})(cn=*", "(", "\\", "\\2a", "*@*"):
        assert INCORRECT in said(site, dana, username=name), name
    assert users_of(site) == {}


def test_a_name_may_hold_a_star_and_brackets(site, slapd):
    site.visitor().log_in(slapd.add_entry("o*neil (temp)"))


def test_a_dn_may_hold_a_comma_and_brackets(site, directory):
    rdn = "cn=User\\, Test (Tokyo)"
    dana = directory.add_entry("dana", rdn=rdn, cn="User, Test (Tokyo)")
    directory.add_group("dev", dana)

    site.visitor().log_in(dana)
    assert groups_of(site, dana) == ["dev"]
    assert "changed 0, shut out 0" in directory.sync()


def test_a_full_width_password_goes_as_it_was_typed(site, directory):
    dana = directory.add_entry("dana", "ｐａｓｓ　ワード１２３")
    site.visitor().log_in(dana)
    assert INCORRECT in said(site, dana, password="pass ワード123")


def test_an_empty_password_never_reaches_a_server_that_would_accept_it(site, slapd):
    dana = slapd.add_entry("dana")
    assert "Enter your password" in said(site, dana, password="")
    assert slapd.server.binds_as(dana.dn) == 0
    assert slapd.server.accepts(dana.dn, "")


def test_a_name_that_fits_two_entries_lets_neither_in(site, slapd):
    dana = slapd.add_entry("dana", mail="shared@example.org")
    slapd.add_entry("erik", mail="shared@example.org")
    twin = slapd.add_entry("twin")
    slapd.add_entry("twin", under=slapd.add_unit("tokyo"), mail=[])

    assert INCORRECT in said(site, dana, username="shared@example.org")
    assert INCORRECT in said(site, twin)
    site.visitor().log_in(dana)


def test_a_user_name_wins_over_an_address(site, slapd):
    owner = slapd.add_entry("boss@example.org", mail=[])
    slapd.add_entry("mallory", "another password", mail="boss@example.org")
    slapd.sync()
    assert INCORRECT in said(site, owner, password="another password")
    assert "mallory" not in site.visitor().log_in(owner).get("/profile").text


def test_two_addresses_both_log_in_and_none_is_fine(site, slapd):
    dana = slapd.add_entry("dana", mail=["one@example.org", "two@example.org"])
    site.visitor().log_in(replace(dana, username="two@example.org"))
    site.visitor().log_in(slapd.add_entry("erik", mail=[]))
    slapd.server.change(dana.dn, mail=["two@example.org", "one@example.org"])
    slapd.sync()
    assert [user["email"] for user in users_of(site).values()] == ["one@example.org", ""]


def test_must_change_is_said_only_for_the_right_password(site, directory):
    dana = directory.add_entry("dana")
    directory.demand_new_password(dana)
    assert INCORRECT in said(site, dana, password="wrong")
    assert "Your password must be changed" in said(site, dana)
    assert users_of(site) == {}


def test_expired_is_said_only_for_the_right_password(site, slapd):
    dana = slapd.add_entry("dana")
    slapd.stamp_password(dana, "20200101000000Z")
    slapd.server.change(slapd.server.policy, pwdMaxAge=60)
    assert INCORRECT in said(site, dana, password="wrong")
    assert "Your password has expired" in said(site, dana)


def test_active_directory_says_expired_too(site, domain):
    dana = domain.add_entry("dana")
    domain.give_policy(dana)
    domain.server.backdate_password(dana.dn)
    assert INCORRECT in said(site, dana, password="wrong")
    assert "Your password has expired" in said(site, dana)


def test_disabled_expired_locked_and_unknown_look_like_a_wrong_password(site, directory):
    disabled, expired, locked = map(directory.add_entry, ("disabled", "expired", "locked"))
    directory.disable(disabled)
    directory.expire(expired)
    site.visitor().log_in(locked)
    for _try in range(3):
        directory.server.accepts(locked.dn, "wrong")

    for person in (disabled, expired, locked, replace(locked, username="nobody")):
        assert INCORRECT in said(site, person), person
    directory.sync()
    assert [name for name, user in users_of(site).items() if user["active"]] == [locked.username]


def test_a_local_user_is_never_taken_over_and_their_password_stays_here(site, slapd):
    local = site.add_user("dana")
    entry = slapd.add_entry("dana", "the directory's own", mail="dana@corp.test")

    assert INCORRECT in said(site, entry)
    site.visitor().log_in(local)
    assert slapd.server.binds_as(entry.dn) == 0
    assert "cannot be used here" in said(site, entry, username="dana@corp.test")
    assert users_of(site)["dana"]["source"] == "local"


@pytest.mark.parametrize("site_settings", [{"LEGACY_LOGIN": True}])
def test_the_legacy_form_rest_basic_auth_and_the_unlock_all_ask_the_directory(
    site, slapd, admin_browser
):
    dana = slapd.add_entry("dana")
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", allowed_users="dana")

    def myself(password):
        return site.visitor().call("GET", "/api/2/myself", auth=("dana", password)).status

    def by_rest(password):
        body = {"username": "dana", "password": password}
        return site.visitor().call("POST", "/tsv/1.0/authenticate", body).status

    assert (myself(PASSWORD), myself("wrong")) == (200, 401)
    assert by_rest(PASSWORD) == 200 != by_rest("wrong")
    browser = site.visitor().log_in(dana)
    assert "incorrect" in browser.post("/profile/two-step/unlock", password="wrong").text
    assert not browser.unlocked
    browser.unlock(dana)


def test_the_basic_auth_allowlist_admits_no_one_by_an_address(site, slapd, admin_browser):
    mallory = slapd.add_entry("mallory", mail="robot@example.org")
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", allowed_users="robot*")
    account = ("robot@example.org", mallory.password)
    assert "blocked" in site.visitor().call("GET", "/api/2/myself", auth=account).json["message"]


def test_nothing_gives_a_directory_user_a_local_password_name_or_address(
    site, slapd, admin_browser
):
    dana = slapd.add_user("dana")
    browser = site.visitor().log_in(dana).unlock(dana)
    profile = browser.get("/profile")
    assert "changed in your organisation's directory" in profile.text
    assert not profile.soup.select("[href$='/profile/password'], [name=name]")
    before, new = users_of(site), "another fine phrase 9"
    site.mail()

    browser.post("/profile/password", password=new)
    browser.post("/profile/email", email="new@example.org")
    browser.post("/profile", name="Someone Else", language="ja")
    site.visitor().post("/forgot-password", username="dana")
    assert "directory" in admin_browser.post(f"/admin/users/{dana.id}/invite").text
    admin_browser.post(f"/admin/users/{dana.id}", name="X", email="x@example.org", role="user")
    for arguments in (
        ("passwd", "dana", "--password-stdin"),
        ("edit", "dana", "--username", "other"),
        ("edit", "dana", "--email", "x@example.org"),
    ):
        assert "directory" in site.command("user", *arguments, stdin=new).stderr
    assert site.command("user", "lockdown", "dana").exit_code == 0

    assert users_of(site) == before
    assert site.contents()["links"] == site.contents()["email_changes"] == []
    assert not any("token=" in letter.get_body(["plain"]).get_content() for letter in site.mail())
    assert INCORRECT in said(site, dana, password=new)


def test_the_link_for_the_first_admin_outlasts_a_sync(site, slapd):
    slapd.add_user("dana")
    with site.context():
        link = first_admin.link()
    assert site.visitor().get(link).status == 200
    site.command("user", "edit", "dana", "--role", "sysadmin")
    assert site.visitor().get(link).status == 404


def test_a_disabled_entry_with_the_same_address_does_not_strand_the_user(site, slapd):
    old = slapd.add_user("dana", under=slapd.add_unit("former"))
    slapd.disable(old)
    slapd.sync()
    new = slapd.add_entry("dana2", mail="dana@example.org")
    slapd.sync()
    assert (
        site.visitor().give_password(replace(new, username="dana@example.org")).path == "/profile"
    )


def test_the_log_says_why_active_directory_refuses_a_right_password(site, domain, caplog):
    dana = domain.add_entry("dana", logonHours=bytes(21))
    assert INCORRECT in said(site, dana)
    assert "outside the account's logon hours" in caplog.text
