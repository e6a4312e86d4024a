"""Directory users, crossed with the other features."""

from dataclasses import replace

from app.admin import first_admin
from tests.support.authenticator import Authenticator
from tests.support.listings import users_of


def test_a_bulk_deactivation_outlasts_the_return_of_a_disabled_entry(site, slapd, admin_browser):
    dana, erik = slapd.add_user("dana"), slapd.add_user("erik")
    slapd.disable(dana)
    slapd.sync()
    preview = admin_browser.post("/admin/users/bulk", kind="deactivate", user=[dana.id, erik.id])
    admin_browser.post(preview.path)
    slapd.enable(dana)
    slapd.sync()
    assert [users_of(site)[name]["active"] for name in ("dana", "erik")] == [False, False]


def test_a_new_entry_does_not_inherit_a_deleted_users_basic_auth(site, slapd, admin_browser):
    old = slapd.add_user("dana")
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", allowed_users="dana")
    slapd.delete(old)
    site.command("user", "delete", "dana", "--yes")
    new = slapd.add_user("dana", enrolled=True)
    assert site.visitor().call("GET", "/api/2/myself", auth=("dana", new.password)).status != 200


def test_a_local_users_password_stays_here_when_an_entry_shares_their_address(site, slapd):
    local = site.add_user("root", "sysadmin", email="dana@example.org")
    site.visitor().log_in(by_address := replace(local, username="dana@example.org"))
    entry = slapd.add_user("dana", password="the directory's own")
    site.visitor().give_password(by_address)
    assert slapd.server.binds_as(entry.dn) == 0


def test_the_first_admin_link_never_comes_back(site, slapd):
    slapd.add_entry("erik")
    dana = slapd.add_user("dana")
    with site.context():
        link = first_admin.link()
    site.command("user", "edit", "dana", "--role", "sysadmin")
    slapd.delete(dana)
    slapd.sync()
    assert site.command("user", "delete", "dana", "--yes").exit_code == 0
    assert site.visitor().get(link).status == 404


def test_an_import_of_an_export_leaves_directory_users_to_the_directory(
    site, slapd, new_site, tmp_path
):
    site.add_user("alice")
    dana = slapd.add_user("dana", groups=["sales,EMEA", *(f"g{n}" for n in range(51))])
    (file := tmp_path / "users.csv").write_text(site.command("user", "export").stdout)
    slapd.attach(other := new_site().start())

    result = other.command("user", "import", file)

    assert "Left to the directory, which brings them itself: 1" in result.output
    assert list(users_of(other)) == ["alice"]
    other.visitor().log_in(dana)


def test_only_a_system_admin_deletes_an_enrolled_directory_user(site, slapd, admin_browser):
    dana, erik = slapd.add_user("dana", enrolled=True), slapd.add_user("erik")
    admin = site.add_user("ada", "admin")
    plain = site.visitor().log_in(admin).unlock(admin)
    assert plain.get(f"/admin/users/{dana.id}/delete").status == 403
    assert "You can deactivate them" in plain.post(f"/admin/users/{dana.id}/delete").text
    assert "is deleted" in plain.post(f"/admin/users/{erik.id}/delete").text
    assert "is deleted" in admin_browser.post(f"/admin/users/{dana.id}/delete").text


def test_the_directory_may_give_a_reserved_name_and_that_is_recorded(site, slapd, caplog):
    site.command("user", "delete", site.add_user("dana", enrolled=True).username, "--yes")
    site.visitor().log_in(slapd.add_user("dana"))
    assert [event.actor for event in site.events("name_reused")] == ["nidan/directory"]
    assert "'dana' has an earlier user's name" in caplog.text


def test_a_hand_over_removes_the_passkeys_of_the_former_owner(site, slapd):
    local, device = site.add_user("dana", enrolled=True), Authenticator(site)
    device.add(site.visitor().log_in(local).unlock(local))
    slapd.add_entry("dana")
    assert site.command("directory", "link", "dana").exit_code == 0
    assert device.log_in(site.visitor()).path == "/login"


def test_a_plain_admin_makes_no_way_for_an_entry_past_an_enrolled_user(site, slapd):
    dana, other = (site.add_user(name, enrolled=True) for name in ("dana", "other"))
    admin = site.add_user("ada", "admin")
    slapd.add_entry("Dana")
    slapd.sync()
    plain = site.visitor().log_in(admin).unlock(admin)
    assert plain.post(f"/admin/users/{dana.id}/delete").status == 403
    assert plain.post(f"/admin/users/{dana.id}", username="former").status == 403
    assert "is deleted" in plain.post(f"/admin/users/{other.id}/delete").text
