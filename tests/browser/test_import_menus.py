import pytest

FILES = {
    "people.csv": "Login,Full name,Team,Blocked,Password\n"
    "kim,Kim Aoki,Ops,no,{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M=\npat,Pat Ito,Ops,yes,\n",
    "tokens.txt": "otpauth://totp/kim?secret=KZYTOTTEKQZXQSDCHFGHOWRSMNFWKNKS&period=60",
}


@pytest.mark.parametrize(
    "look", [{}, {"language": "ja", "dark": True, "width": 320}], ids=["English", "Japanese"]
)
def test_two_files_and_a_menu(site, serve, open_tab, sysadmin, look):
    tab = open_tab(serve(site).base_url, **look)
    tab.go("/admin/users/import")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    tab.page.set_input_files(
        "[name=file]",
        [
            {"name": n, "mimeType": "text/plain", "buffer": text.encode()}
            for n, text in FILES.items()
        ],
    )
    tab.press("Preview")
    tab.inspect("admin-import-question")
    tab.page.get_by_label("Blocked").select_option(label=tab.words("Status: true is deactivated"))
    tab.press("Update the preview")
    assert tab.shows("Deactivated")
    tab.press("Import")
    assert "Kim Aoki" in tab.text


@pytest.mark.parametrize(
    "look", [{}, {"language": "ja", "dark": True, "width": 320}], ids=["English", "Japanese"]
)
def test_a_question_a_bad_row_and_the_second_page(site, serve, open_tab, sysadmin, look):
    def preview(text):
        file = {"name": "staff.csv", "mimeType": "text/csv", "buffer": text.encode()}
        tab.page.set_input_files("[name=file]", [file])
        tab.press("Preview")

    rows = "login,role,Standing\n" + "".join(f"u{n},user,here\n" for n in range(50))
    tab = open_tab(serve(site).base_url, **look)
    tab.go("/admin/users/import")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    preview(rows + "pat,user,gone\nlee,chief,here\n")
    tab.inspect("admin-import-status")
    tab.go("/admin/users/import")
    preview(rows + "pat,user,gone\nlee,admin,here\n")
    tab.page.get_by_label("gone").check()
    tab.press("Continue")
    tab.press("Next")
    tab.inspect("admin-import-second-page")
    assert tab.page.locator("tbody tr").count() == 2


def test_a_roster_is_previewed_and_the_report_follows(site, serve, open_tab, sysadmin, tmp_path):
    for name in ("ann", "bob", "cy"):
        site.add_user(name, groups=["dev"], enrolled=True)
    site.command("app", "add", "payroll.example.org", "--group", "finance")
    (tmp_path / "roster.csv").write_text("username,groups,ends\nann,finance,2027-02-28\nbob,,\n")
    tab = open_tab(serve(site).base_url, language="ja", width=320)
    tab.go("/admin/users/import")
    tab.log_in(sysadmin)
    tab.type_in(code=sysadmin.next_code())
    tab.page.set_input_files("#file", tmp_path / "roster.csv")
    tab.page.check("#update")
    tab.page.check("#deactivate_missing")
    tab.press("Preview")
    tab.inspect("roster-preview")
    tab.press("Import")
    tab.go("/admin/overview")
    assert "2027-02-28" in tab.text
    tab.go("/admin/apps")
    tab.press("Who can open what")
    tab.inspect("access-report")
    assert ("ann" in tab.text, "bob" in tab.text) == (True, False)
