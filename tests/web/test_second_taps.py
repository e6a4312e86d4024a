"""A form that is sent twice has one effect, and ends on its success."""

import io
import re
from functools import partial

import pytest

from app.store.models import AccessToken
from tests.support.authenticator import Authenticator
from tests.support.programs import in_parallel
from tests.support.relying_party import RelyingParty
from tests.support.routes import page_routes

NEW = "quiet harbour violin 31"
TWO_STEP = "/profile/two-step"
# By the route that it posts to: the page that a form is on, its button, and what is typed.
FORMS = {
    "/profile": ("/profile", "Save", {"name": "Sam"}),
    "/profile/email": ("/profile/email", "Save", {"email": "new@example.org"}),
    "/profile/email/cancel": ("/profile", "Cancel", {}),
    "/profile/password": ("/profile/password", "Change password", {"password": NEW}),
    "/profile/tokens/new": ("/profile/tokens/new", "Create token", {"name": "ci"}),
    "/profile/tokens/1/revoke": ("/profile/tokens", "Revoke", {}),
    "/profile/tokens/revoke-all": ("/profile/tokens/revoke-all", "Revoke all", {}),
    "/profile/passkeys/1": ("/profile/passkeys/1", "Save", {"name": "Blue"}),
    "/profile/passkeys/1/remove": ("/profile/passkeys/1/remove", "Remove", {}),
    "/profile/sessions/1/revoke": ("/profile/sessions", "Revoke", {}),
    "/profile/sessions/revoke-others": ("/profile/sessions", "End all other sessions", {}),
    f"{TWO_STEP}/regenerate-key": (f"{TWO_STEP}/regenerate-key", "Create new recovery key", {}),
    f"{TWO_STEP}/disable": (f"{TWO_STEP}/disable", "Disable", {}),
    f"{TWO_STEP}/lock": ("/profile", "Lock now", {}),
    "/language": ("/profile", "日本語", {}),
    "/forgot-password": ("/forgot-password", "Send the link", {"username": "erin"}),
    "/admin/users/new": ("/admin/users/new", "Create account", {"username": "new"}),
    "/admin/users/1": ("/admin/users/2", "Save", {"email": "other@example.org"}),
    "/admin/users/1/invite": ("/admin/users/2", "Create link", {}),
    "/admin/users/1/unblock": ("/admin/users/2", "Clear back-off", {}),
    "/admin/users/1/end-sessions": ("/admin/users/2", "End sessions", {}),
    "/admin/users/1/tokens/1/revoke": ("/admin/users/2", "Revoke", {}),
    "/admin/users/1/deactivate": ("/admin/users/2", "Deactivate", {}),
    "/admin/users/1/activate": ("/admin/users/3", "Activate", {}),
    "/admin/users/1/lockdown": ("/admin/users/2/lockdown", "Lock down", {}),
    "/admin/users/1/delete": ("/admin/users/2/delete", "Delete", {}),
    "/admin/users/1/unenroll": ("/admin/users/2/unenroll", "Unenroll", {"code": "next"}),
    "/admin/users/bulk": ("/admin/users", "All that match…", {"kind": "end_sessions"}),
    "/admin/groups/show": ("/admin/groups/show?name=ops", "Rename", {"groups": "dev"}),
    "/admin/groups/delete": ("/admin/groups/delete?name=ops", "Delete", {}),
    "/admin/apps/new": ("/admin/apps/new", "Save", {"host": "git.example.org"}),
    "/admin/apps/1": ("/admin/apps/1", "Save", {"name": "Wiki"}),
    "/admin/apps/1/remove": ("/admin/apps/1/remove", "Remove", {}),
    "/admin/clients/1": ("/admin/clients/1", "Save", {"name": "Git"}),
    "/admin/clients/1/new-secret": ("/admin/clients/1/new-secret", "Create new secret", {}),
    "/admin/clients/1/remove": ("/admin/clients/1/remove", "Remove", {}),
    "/admin/settings": ("/admin/settings", "Save settings", {"retention_days": "9"}),
    "/admin/settings/test-mail": ("/admin/settings", "Send a test mail", {}),
}


def sent_twice(site, visitor, button, **fields):
    """Send the form, then again without the first answer's cookies, and again with them."""
    page, impatient = visitor.page, visitor.twin()
    before = site.contents()
    first = visitor.submit(button, **fields)
    assert first.status == 200
    assert not first.soup.select(".notice.error, p.problem")
    assert site.contents() != before
    with site.unchanged():
        for browser in (impatient, visitor):
            browser.page = page
            assert browser.submit(button, **fields).text == first.text
    return first


@pytest.fixture
def busy_site(site, smtp, admin_browser, sysadmin, enrolled_user):
    site.start(SMTP_URL=smtp.url, MAIL_FROM="nidan@example.org")
    site.add_user("gone", groups=["ops"])
    site.command("user", "deactivate", "gone")
    site.command("app", "add", "wiki.example.org")
    RelyingParty(site)
    Authenticator(site).add(admin_browser)
    site.token_for(sysadmin), site.token_for(enrolled_user)
    admin_browser.post("/profile/email", email="waiting@example.org")
    return site


@pytest.mark.parametrize("route", FORMS)
def test_each_form(busy_site, admin_browser, sysadmin, route):
    path, button, fields = FORMS[route]
    assert route in {path for method, path, _ in page_routes(busy_site) if method == "POST"}
    admin_browser.get(path)
    proof = {"code": sysadmin.next_code()} if "code" in fields else {}
    sent_twice(busy_site, admin_browser, button, **fields | proof)


def test_every_form_of_every_page_can_be_told_from_its_repeat(busy_site, admin_browser):
    marks = [
        {field["value"] for field in form.select("[name=once]")}
        for method, path, _ in page_routes(busy_site)
        if method == "GET" and not path.endswith("export")
        for form in admin_browser.get(path).soup.select("form[method=post]")
    ]
    assert {len(mark) for mark in marks} == {1}
    assert len(set().union(*marks)) > 40


@pytest.mark.both_databases
def test_an_invitation_and_then_a_login(site, visitor, admin_browser, user):
    visitor.get(admin_browser.post(f"/admin/users/{user.id}/invite").value_of("#invitation-link"))
    assert "password is saved" in sent_twice(site, visitor, "Save", password=NEW).text
    assert sent_twice(site, visitor, "Log in", username="alice", password=NEW).path == "/profile"


def test_an_import(site, admin_browser):
    admin_browser.get("/admin/users/import")
    admin_browser.submit(file=(io.BytesIO(b"username\nnew\n"), "users.csv"))
    sent_twice(site, admin_browser, "Update the preview")
    assert "imported: 1" in sent_twice(site, admin_browser, "Import").text


def test_the_same_values_on_a_new_page_or_from_a_script_are_a_new_request(site, admin_browser):
    for _ in range(2):
        admin_browser.get("/profile/tokens/new")
        admin_browser.submit(name="ci")
        admin_browser.post("/profile/tokens/new", name="ci", days="9")
    assert len(site.rows(AccessToken)) == 4


@pytest.mark.parametrize("who", ["another browser", "after a logout", "later"])
def test_a_repeat_shows_a_secret_to_no_one_else(site, admin_browser, sysadmin, clock, who):
    other = site.visitor().log_in(sysadmin) if who == "another browser" else admin_browser
    form = admin_browser.get("/profile/tokens/new")
    secret = admin_browser.submit(name="ci").value_of("#access-token")
    assert secret not in str(site.contents())
    if who == "after a logout":
        admin_browser.post("/logout")
    clock.advance(20 if who == "later" else 0)
    other.page = form
    assert secret not in other.submit(name="ci").html


def test_a_copied_cookie_cannot_guess_the_code_with_the_owners_page(visitor, enrolled_user):
    visitor.give_password(enrolled_user)
    copy, code = visitor.twin(), enrolled_user.next_code()
    page = visitor.page
    visitor.submit(code=code)
    copy.post("/login/code", code=enrolled_user.wrong_code())
    copy.page = page
    copy.submit(code=code)
    assert (visitor.logged_in, copy.logged_in) == (True, False)


def test_a_wrong_code_that_is_sent_again_counts_again(site, visitor, enrolled_user):
    page = visitor.give_password(enrolled_user)
    for _ in range(2):
        visitor.page = page
        visitor.submit(code=enrolled_user.wrong_code())
    assert len(site.events("wrong_code")) == 2


def test_kept_answers_are_cleared(site, admin_browser, clock):
    admin_browser.get("/profile/tokens/new")
    assert re.match("nidan_pat_", admin_browser.submit(name="ci").value_of("#access-token"))
    assert site.contents()["sent_forms"]
    clock.advance(20)
    site.do_chores()
    assert site.contents()["sent_forms"] == []


def test_another_file_of_the_same_name_is_another_form(admin_browser):
    page = admin_browser.get("/admin/users/import")
    for name in ("first", "other"):
        admin_browser.page = page
        file = io.BytesIO(f"username\n{name}\n".encode()), "users.csv"
        assert name in admin_browser.submit(file=file).text


def test_a_login_that_was_ended_can_be_made_anew_from_the_same_page(visitor, user, enrolled_user):
    for person, path in ((user, "/profile"), (enrolled_user, "/login/code")):
        page = visitor.get("/login")
        for _ in range(2):
            visitor.page = page
            assert visitor.submit(username=person.username, password=person.password).path == path
            visitor.post("/logout")


@pytest.mark.both_databases
@pytest.mark.parametrize("route", ["/profile/tokens/new", "/admin/users/1/unenroll"])
def test_copies_that_overlap(site, admin_browser, sysadmin, enrolled_user, route):
    path, button, fields = FORMS[route]
    admin_browser.get(path)
    fields = fields | ({"code": sysadmin.next_code()} if "code" in fields else {})
    before = len(site.events())
    pages = in_parallel([partial(admin_browser.twin().submit, button, **fields) for _ in range(4)])
    assert (len({page.text for page in pages}), len(site.events())) == (1, before + 1)
