import pytest

from tests.support.site import PASSWORD, Person


@pytest.mark.parametrize(
    "look", [{}, {"language": "ja", "dark": True, "width": 320}], ids=["English", "Japanese"]
)
def test_rolling_out_and_rescuing_without_a_terminal(site, serve, open_tab, sysadmin, clock, look):
    server = serve(site)
    admin, newcomer = (open_tab(server.base_url, **look) for _ in range(2))
    admin.go("/admin/settings")
    admin.log_in(sysadmin)
    admin.press("Unlock settings")
    admin.type_in(code=sysadmin.next_code())
    admin.page.get_by_label(admin.words("Everyone"), exact=True).check()
    admin.press("Save settings")
    admin.inspect("admin-settings")

    admin.press("Users")
    admin.press("Add user")
    admin.inspect("admin-new-user")
    admin.type_in(username="kim", name="Kim Aoki", email="kim@example.org", groups="Finance, Ops")
    admin.inspect("admin-invitation")

    kim = Person(clock, 2, "kim")
    newcomer.go(admin.page.inner_text("#invitation-link"))
    newcomer.inspect("choose-password")
    newcomer.type_in(password=PASSWORD)
    newcomer.inspect("enforced-enroll")
    kim.secret = newcomer.scan().secret
    newcomer.type_in(code=kim.code())
    newcomer.save_key()
    assert newcomer.path == "/profile"

    admin.press("Users")
    admin.press("Import")
    admin.inspect("admin-import")
    saved = "ユーザー名,氏名\nsato,佐藤 花子\nkim,\n".encode("cp932")
    admin.page.set_input_files(
        "[name=file]", {"name": "users.csv", "mimeType": "text/csv", "buffer": saved}
    )
    admin.press("Preview")
    admin.inspect("admin-import-preview")
    admin.press("Import")
    assert "佐藤 花子" in admin.text

    admin.type_in(q="aoki")
    admin.inspect("admin-users")
    admin.press("kim")
    admin.inspect("admin-user")
    admin.type_in(code=sysadmin.code())
    admin.inspect("admin-unenroll")
    admin.type_in(code=sysadmin.next_code())
    admin.press("See all in the audit log")
    admin.inspect("admin-audit")
    assert admin.shows("Two-step verification removed by an admin")
    with admin.page.expect_download() as download:
        admin.control("Export CSV").click()
    assert ",unenrolled,sam,kim," in download.value.path().read_text()

    newcomer.page.reload()
    newcomer.press("Forgot your password?")
    newcomer.inspect("forgot-password")
