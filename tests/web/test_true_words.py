"""What a page says is so, and what cannot be undone asks first."""

import re

import pytest

from app.accounts import passwords
from app.store.database import db, transaction
from app.store.models import Link, TrustedBrowser, User
from tests.support.authenticator import Authenticator
from tests.support.routes import page_routes

NEW = "quiet harbour violin 31"


def waits(page):
    return re.findall(r"[Tt]ry again[^.]*", page.text)


@pytest.fixture
def mailing(site, smtp):
    site.start(SMTP_URL=smtp.start().url, MAIL_FROM="nidan@example.org")
    return smtp


def test_the_code_that_starts_a_block_and_each_page_in_it_show_the_wait(site, enrolled_user, clock):
    inside, visitor = site.visitor().log_in(enrolled_user), site.visitor()
    for failures in range(12):
        clock.advance(2**failures)
        visitor.give_password(enrolled_user)
        page = visitor.submit(code=enrolled_user.wrong_code())
    assert (page.status, waits(page)) == (200, ["Try again in 18 minutes"])
    clock.advance(64)
    pages = [visitor.get("/login/code"), visitor.get("/login/recovery")]
    pages += [inside.get("/profile/two-step/unlock"), inside.click("Can't use your mobile device?")]
    assert [(p.status, waits(p)) for p in pages] == [(200, ["Try again in 16 minutes"])] * 4
    clock.advance(960)
    assert waits(inside.get("/profile/two-step/unlock")) == []


@pytest.mark.parametrize("name", ["alice", "nobody"])
def test_so_does_the_fifth_wrong_password(site, visitor, user, clock, name):
    pages = [visitor.post("/login", username=name, password="not it") for _ in range(5)]
    assert [waits(page) for page in pages[3:]] == [[], ["Try again in 30 seconds"]]
    assert pages[-1].status == 200
    clock.advance(10)
    assert waits(visitor.get("/login")) == ["Try again in 20 seconds"]
    site.command("user", "unblock", "alice")
    assert bool(waits(visitor.get("/login"))) == (name == "nobody")


@pytest.mark.both_databases
def test_a_user_whose_password_step_is_blocked_is_listed(site, visitor, admin_browser, user, clock):
    for _ in range(5):
        visitor.post("/login", username="ALICE", password="not it")
    assert admin_browser.get("/admin/users?blocked=yes").value_of("td").split()[:2] == [
        "alice",
        "Blocked",
    ]
    assert "alice" not in admin_browser.get("/admin/users?blocked=no").text
    site.command("user", "edit", "alice", "--username", "alice2")
    assert "alice" in admin_browser.get("/admin/users?blocked=no").text


def test_without_a_mail_server_no_page_promises_mail(site, admin_browser, user):
    pages = [admin_browser.get(path) for method, path, _ in page_routes(site, 2) if method == "GET"]
    said = [
        admin_browser.post("/admin/users/2/invite"),
        site.visitor().post("/forgot-password", username="a"),
    ]
    promise = r"is (also )?(being )?mailed|will mail|on its way|told by mail"
    assert [page.path for page in pages + said if re.search(promise, page.text)] == []
    assert all("no mail is sent" in page.text for page in said)
    assert "mailed" not in site.command("user", "lockdown", "alice").output


def test_a_users_page_shows_a_mail_that_was_refused(site, mailing, admin_browser, user):
    mailing.unknown.add("alice@example.org")
    assert "also being mailed" in admin_browser.post(f"/admin/users/{user.id}/invite").text
    site.do_chores()
    assert "No such mailbox" in admin_browser.get(f"/admin/users/{user.id}").text


@pytest.mark.parametrize("change", [{"email": "right@example.org"}, {"role": "admin"}])
def test_a_correction_that_ends_a_link_offers_another(site, admin_browser, change):
    admin_browser.post("/admin/users/new", username="new", email="typo@example.org")
    assert "no longer works" not in admin_browser.post("/admin/users/2", name="New").text
    assert "link for new to choose a password no longer" in admin_browser.submit(**change).text
    assert (
        site.visitor().get(admin_browser.submit("Create link").value_of("#invitation-link")).status
        == 200
    )
    assert (
        "no longer works" in site.command("user", "edit", "new", "--email", "b@example.org").stderr
    )


def test_a_new_password_offers_the_address_that_waited(mailing, admin_browser, sysadmin):
    admin_browser.post("/profile/email", email="new@example.org")
    assert "confirm new@example.org no longer works" in admin_browser.change_password(sysadmin).text
    admin_browser.click("Send a new link")
    assert "Waiting for you to confirm: new@example.org" in admin_browser.submit("Save").text


@pytest.mark.parametrize("row", ["sessions", "trusted-browsers"])
@pytest.mark.parametrize("logs_in_again", [False, True])
def test_revoke_ends_both_the_session_and_the_trust(
    site, admin_browser, enrolled_user, row, logs_in_again
):
    admin_browser.allow_trust(7)
    lost, own = site.visitor(), site.visitor()
    for browser in (lost, own):
        browser.give_password(enrolled_user)
        browser.submit(code=enrolled_user.next_code(), trust="1")
    if logs_in_again:
        lost.post("/logout")
        assert lost.give_password(enrolled_user).path == "/profile"
    own.post(own.get("/profile/sessions").soup.select_one(f"[action*='/{row}/']")["action"])
    assert (lost.logged_in, own.logged_in, len(site.rows(TrustedBrowser))) == (False, True, 1)
    assert lost.give_password(enrolled_user).path == "/login/code"


def test_a_locked_down_account_says_so_until_its_next_password(site, admin_browser, user, clock):
    site.command("user", "lockdown", "alice")
    assert "Locked down" in admin_browser.get("/admin/users").text
    page = admin_browser.post(f"/admin/users/{user.id}/invite")
    assert "within 24 hours" in page.text
    assert site.rows(Link)[0].expires_at == clock.now + 86400
    site.visitor().post(page.value_of("#invitation-link"), password=NEW)
    assert "Locked down" not in admin_browser.get("/admin/users").text


def test_only_the_audit_log_says_that_the_account_was_deactivated(site, admin_browser, user):
    site.command("user", "deactivate", "alice")
    pages = [
        site.visitor().post("/login", username="alice", password=p) for p in (user.password, "x")
    ]
    assert pages[0].text == pages[1].text
    assert [event.detail for event in site.events("wrong_password")] == ["deactivated", ""]
    assert "The account is deactivated." in admin_browser.get("/admin/audit").text


def test_the_profile_under_legacy_login_and_the_logout_page(site, visitor, enrolled_user):
    site.start(LEGACY_LOGIN=True)
    visitor.log_in(enrolled_user)
    for path in ("/profile", "/profile/two-step"):
        assert "only to unlock" in visitor.get(path).text
    assert "may keep you logged in" in visitor.get("/logout").text


def test_a_refused_field_alone_has_the_focus(admin_browser):
    page = admin_browser.post("/admin/users/new", username="new", password="short")
    assert [field["name"] for field in page.soup.select("[autofocus]")] == ["password"]


@pytest.mark.parametrize(
    ("path", "label", "fields", "also_ends"),
    [
        ("/profile/passkeys", "Remove", None, "other sessions"),
        ("/admin/apps/1", "Remove", None, "refuses everyone"),
        ("/profile/tokens", "Revoke all", None, "Every script"),
        ("/admin/users/1", "Deactivate", None, "only another admin"),
        ("/admin/users/1", "Save", {"role": "admin"}, "cannot take it back"),
        ("/profile/email", "Remove", {"email": " "}, "forgotten password"),
    ],
)
def test_what_cannot_be_undone_asks_first(
    site, admin_browser, sysadmin, path, label, fields, also_ends
):
    site.command("app", "add", "wiki.example.org")
    site.add_user("second", "sysadmin"), site.token_for(sysadmin)
    Authenticator(site).add(admin_browser)
    admin_browser.get(path)
    events = len(site.events())
    with site.unchanged():
        page = admin_browser.submit("Save", **fields) if fields else admin_browser.click(label)
    assert also_ends in page.text
    assert admin_browser.submit(label).soup.select(".notice.success")
    assert len(site.events()) == events + 1


def test_many_users_can_be_activated(site, admin_browser, user):
    site.command("user", "deactivate", "alice")
    admin_browser.post("/admin/users/bulk", kind="activate", scope="matching")
    assert "Done for 1 user" in admin_browser.submit("Go ahead").text
    assert all(row.active for row in site.rows(User))


def test_spaces_around_a_new_password_are_not_part_of_it(site, admin_browser, sysadmin):
    admin_browser.post("/profile/password", password=f" {NEW}　")
    site.command("user", "add", "new", "--password-stdin", stdin=f"{NEW} \n")
    for name in ("sam", "new"):
        for typed in (NEW, f"{NEW} "):
            assert site.visitor().post("/login", username=name, password=typed).path != "/login"
    assert "8 to 1024" in admin_browser.post("/profile/password", password="   qz7#x   ").text


def test_the_current_password_is_no_new_one(site, admin_browser, sysadmin):
    with site.unchanged():
        page = admin_browser.post("/profile/password", password=f"{sysadmin.password} ")
    assert "your current password" in page.text


def test_a_line_of_a_mail_may_begin_with_from(site, mailing, admin_browser):
    site.do_chores()
    assert "\nFrom the address: 127.0.0.1" in mailing.received[0].get_content()


def test_the_label_of_a_set_up_has_one_colon(site, visitor):
    person = site.add_user("corp:pat")
    visitor.log_in(person).unlock(person)
    started = visitor.call("POST", "/tsv/1.0/totp/start-voluntary-enrollment", {}).json
    assert "otpauth://totp/Nidan:corp_pat?" in str(started)


def test_manage_has_the_tab_for_passkeys(admin_browser):
    admin_browser.get("/profile/two-step/manage")
    assert admin_browser.click("Passkeys").path == "/profile/passkeys"


def test_a_stored_password_with_a_space_works_and_counts_as_stolen(site, admin_browser, user):
    with site.context():
        stored = passwords.hash_of(f"{NEW} ")
        with transaction():
            db.session.get(User, user.id).password_hash = stored
    user.password = f"{NEW} "
    site.visitor().log_in(user)
    link = admin_browser.post(f"/admin/users/{user.id}/lockdown").value_of("#invitation-link")
    assert "known to an intruder" in site.visitor().post(link, password=user.password).text
