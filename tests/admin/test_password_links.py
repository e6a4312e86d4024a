import re

import pytest

from tests.support.visitor import Visitor

NEW = "tin kettle drum 4"

pytestmark = pytest.mark.both_databases(when_thorough=True)


def links(site):
    return [
        link
        for letter in site.mail()
        for link in re.findall(r"http\S+token=\S+", letter.get_content())
    ]


def reset_link(site, name):
    site.visitor().post("/forgot-password", username=name)
    [link] = links(site)
    return link


def test_a_reset_works_once_logs_no_one_in_and_leaves_the_second_step(site, visitor, enrolled_user):
    old_session = site.visitor().log_in(enrolled_user)
    link, spare = reset_link(site, "ERIN@example.org"), reset_link(site, "erin")
    with site.unchanged():
        for method in ("HEAD", "GET", "GET"):
            assert site.visitor().request(method, link).status == 200
        visitor.get(link)
        assert "too common" in visitor.submit(password="password").text

    assert visitor.submit(password=NEW).path == "/login"
    assert (visitor.logged_in, old_session.logged_in) == (False, False)
    assert (
        visitor.post(link, password="another good one 5").status == visitor.get(spare).status == 404
    )
    assert visitor.post("/login", username="erin", password=NEW).path == "/login/code"


def test_a_reset_does_not_clear_the_back_off(site, visitor, enrolled_user):
    visitor.give_password(enrolled_user)
    for _ in range(2):
        visitor.submit(code=enrolled_user.wrong_code())
    visitor.post(reset_link(site, "erin"), password=NEW)
    visitor.post("/login", username="erin", password=NEW)
    assert visitor.submit(code=enrolled_user.code(1)).status == 429


@pytest.mark.parametrize("end", ["an hour", "a new address", "deactivation", "a new role"])
def test_a_link_ends_with(site, visitor, user, admin_browser, clock, end):
    link = reset_link(site, "alice")
    admin_browser.get(f"/admin/users/{user.id}")
    if end == "an hour":
        clock.advance(3600)
    elif end == "deactivation":
        admin_browser.submit("Deactivate")
        admin_browser.submit("Activate")
    else:
        admin_browser.submit(
            "Save", **({"role": "sysadmin"} if "role" in end else {"email": "a@example.org"})
        )
    assert visitor.post(link, password=NEW).status == 404


def test_the_form_tells_nothing_and_fills_no_mailbox(site, visitor, user):
    answers = {
        name: [visitor.post("/forgot-password", username=name) for _ in range(6)]
        for name in ("alice", "nobody")
    }
    assert [page.text for page in answers["alice"]] == [page.text for page in answers["nobody"]]
    assert [page.status for page in answers["alice"]] == [200] * 5 + [429]
    assert len(links(site)) == 3
    assert visitor.give_password(user).path == "/profile"


def test_a_link_comes_from_the_base_url_not_the_host_header(site, user):
    forger = Visitor(site, "http://evil.example")
    forger.post("/forgot-password", username="alice")
    assert links(site)[0].startswith("http://localhost:8000/")


def test_an_invited_admin_chooses_a_password_and_then_enrolls(site, visitor, admin_browser, clock):
    site.start(ENFORCEMENT="admins")
    admin_browser.get("/admin/users/new")
    shown = admin_browser.submit(username="ivy", email="ivy@example.org", role="admin").value_of(
        "#invitation-link"
    )
    assert links(site) == [shown]
    assert visitor.post("/login", username="ivy", password=NEW).path == "/login"

    clock.advance(7 * 86400 - 1)
    visitor.get(shown)
    assert visitor.submit(password=NEW).path == "/login/enroll"
    assert visitor.submit("Use another account").path == "/login"


def test_an_invitation_expires_and_a_new_one_replaces_it(visitor, user, admin_browser, clock):
    old, new = (
        admin_browser.post(f"/admin/users/{user.id}/invite").value_of("#invitation-link")
        for _ in "12"
    )
    assert (visitor.get(old).status, visitor.get(new).status) == (404, 200)
    clock.advance(7 * 86400)
    assert visitor.get(new).status == 404
