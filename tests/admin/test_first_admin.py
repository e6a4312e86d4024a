from app.admin import first_admin
from app.store.models import User
from tests.support.site import PASSWORD


def link_of(site):
    with site.context():
        return first_admin.link()


def test_the_link_creates_one_system_admin(site, visitor):
    link = link_of(site)
    assert link_of(site.start()) == link
    visitor.get(link)
    second_tab = visitor.twin()
    assert "too common" in visitor.submit(username="root", password="password").text
    assert visitor.submit(password=PASSWORD).path == "/login"
    assert not visitor.logged_in
    assert second_tab.submit(username="late", password=PASSWORD).path == "/login"
    assert second_tab.get(link).status == 404
    assert [(user.username, user.role) for user in site.rows(User)] == [("root", "sysadmin")]
    assert link_of(site) is None


def test_no_other_link_works(site, visitor):
    link_of(site)
    for token in ("", "guess", "鍵"):
        assert visitor.post("/setup", token=token, username="root", password=PASSWORD).status == 404
    assert site.rows(User) == []


def test_the_link_does_not_come_back_when_the_last_user_is_deleted(site, visitor):
    link = link_of(site)
    site.add_user("alice")
    site.command("user", "delete", "alice", "--yes")
    assert link_of(site) != link
    assert visitor.get(link).status == 404
