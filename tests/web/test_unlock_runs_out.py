"""An unlock that runs out loses nothing."""

import io

from app.store.models import Session, User
from tests.support.authenticator import Authenticator
from tests.support.relying_party import RelyingParty
from tests.support.routes import page_routes

CHANGE_APP = "/profile/two-step/change-app"
TYPED_INTO = "input[type=text][name]:not([name=code]), textarea"


def test_every_form_comes_back_as_it_was_typed(site, admin_browser, sysadmin, clock):
    site.command("app", "add", "wiki.example.org")
    RelyingParty(site)
    Authenticator(site).add(admin_browser)
    tried = []
    for path in [path for method, path, _ in page_routes(site) if method == "GET"]:
        page = admin_browser.get(path)
        form = next(
            (f for f in page.soup.select("form[method=post]") if f.select(TYPED_INTO)), None
        )
        if form is None or page.path != path or path in ("/profile", "/forgot-password", "/device"):
            continue
        typed = {field["name"]: f"<{field['name']}> 案" for field in form.select(TYPED_INTO)}
        clock.advance(600)
        admin_browser.headers["Referer"] = page.url
        assert "Nothing was changed" in admin_browser.submit(**typed).text, path
        back = admin_browser.submit(code=sysadmin.code())
        fields = back.soup.select(f"form[method=post] :is({TYPED_INTO})")
        assert {f["name"]: f.get("value", f.get_text()) for f in fields} == typed, path
        assert "案" not in admin_browser.get(path).html
        tried.append(path)
    assert len(tried) > 11


def test_ticks_and_choices_come_back_and_a_password_is_not_even_kept(
    site, admin_browser, sysadmin, clock
):
    admin_browser.get("/admin/users/new")
    clock.advance(600)
    admin_browser.submit(username="new", role="admin", password="quiet harbour violin")
    [row] = site.rows(Session)
    with site.context():
        kept = site.app.extensions["keyring"].unseal(Session.drafts, row.user_id, row.drafts)
    assert ("admin" in kept, "harbour" in kept) == (True, False)
    assert admin_browser.submit(code=sysadmin.code()).value_of("[selected]") == "Admin"

    admin_browser.headers["Referer"] = admin_browser.get("/admin/users?q=s").url
    clock.advance(600)
    admin_browser.submit("Ticked users…", kind="remind", user="1")
    form = admin_browser.submit(code=sysadmin.code()).soup
    assert form.select_one("#kind [selected]")["value"] == "remind"
    assert [box["value"] for box in form.select("[name=user][checked]")] == ["1"]


def test_a_form_that_comes_back_undoes_no_later_change(site, admin_browser, sysadmin, user, clock):
    admin_browser.get(f"/admin/users/{user.id}")
    clock.advance(600)
    admin_browser.submit("Save", name="Alice")
    site.command("user", "edit", "alice", "--email", "new@example.org")
    admin_browser.submit(code=sysadmin.code())
    assert "changed after the page was opened" in admin_browser.submit("Save").text


def test_an_import_goes_on_from_its_preview(site, admin_browser, sysadmin, clock):
    admin_browser.get("/admin/users/import")
    admin_browser.submit(file=(io.BytesIO(b"username,name\nnew,New\n"), "users.csv"))
    clock.advance(600)
    admin_browser.submit("Import", column2="ignore=name")
    assert admin_browser.submit(code=sysadmin.code()).value_of("[selected]") == "Ignore"
    admin_browser.submit("Import")
    admin_browser.submit("Import")
    assert [(user.username, user.name) for user in site.rows(User)][1:] == [("new", "")]
    assert admin_browser.get("/admin/users/import/apply").path == "/admin/users/import"


def test_a_change_of_app_asks_for_the_old_code_and_keeps_its_secret(admin_browser, sysadmin, clock):
    old, new = sysadmin.secret, admin_browser.get(CHANGE_APP).value_of("#totp-secret")
    clock.advance(600)
    code = sysadmin.code()
    assert "from your old app" in admin_browser.confirm_setup(sysadmin).text
    assert admin_browser.submit(code=code).value_of("#totp-secret") == new != old
    assert "is connected" in admin_browser.confirm_setup(sysadmin).text


def test_a_set_up_that_was_replaced_says_so(site, admin_browser, sysadmin, user):
    site.start(ENFORCEMENT="everyone")
    newcomer = site.visitor()
    tabs = admin_browser.get(CHANGE_APP), newcomer.give_password(user)
    admin_browser.post("/profile/two-step/lock")
    admin_browser.unlock(sysadmin).get(CHANGE_APP)
    newcomer.post("/logout")
    newcomer.give_password(user)
    for browser, tab, person in zip((admin_browser, newcomer), tabs, (sysadmin, user), strict=True):
        browser.page = tab
        page = browser.confirm_setup(person)
        assert ("no longer in progress" in page.text, "incorrect" in page.text) == (True, False)
        assert browser.confirm_setup(person).path in ("/profile/two-step", "/recovery-key")
