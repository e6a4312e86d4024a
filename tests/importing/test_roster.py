"""The monthly roster, and accounts that end."""

import io
import json
from datetime import date

import openpyxl
import pytest

from app.primitives import clock
from app.primitives.clock import DAY
from app.store.models import User

SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"


@pytest.fixture
def run(site, tmp_path):
    def run_import(text, *flags):
        (tmp_path / "roster").write_bytes(text.encode() if isinstance(text, str) else text)
        return site.command("user", "import", tmp_path / "roster", *flags)

    return run_import


def listed(site, *flags):
    return {
        one["username"]: {"ends": None} | one
        for one in json.loads(site.command("user", "list", "--json", *flags).stdout)
    }


@pytest.mark.both_databases
def test_an_update_changes_what_the_file_says_and_no_more(site, run):
    ann = site.add_user("ann", name="Ann", groups=["ops", "dev"], enrolled=True)
    site.add_user("bob", name="Bob", groups=["ops"])
    leaver = site.visitor().log_in(site.add_user("cy"))
    site.command("user", "deactivate", site.add_user("dee").username)
    site.add_user("eve")
    site.mail()
    roster = (
        "username,name,email,groups,role,active,ends,password_hash,totp_secret\n"
        f"ANN,Ann Lee,lee@example.org,sales,sysadmin,true,2030/4/1,{{PKCS5S2}}{'A' * 64},{SECRET}\n"
        "bob,,,,,,,,\ncy,,,,,false,,,\ndee,,,,,true,,,\nnew,,,,,,2031-01-01,,\n"
    )
    with site.unchanged():
        preview = run(roster, "--update", "--dry-run").output
    for words in (
        "Ann → Ann Lee",
        "dev, ops → sales",
        "cy: Is deactivated",
        "Not reactivated: dee",
        "left alone: eve",
    ):
        assert words in preview
    assert run(roster, "--update").exit_code == 0
    users = listed(site)
    fields = ("name", "email", "groups", "role", "ends")
    assert [users["ann"][name] for name in fields] == [
        "Ann Lee",
        "lee@example.org",
        ["sales"],
        "user",
        "2030-04-01",
    ]
    assert (users["bob"]["name"], users["bob"]["groups"], users["new"]["ends"]) == (
        "Bob",
        ["ops"],
        "2031-01-01",
    )
    assert [name for name, one in users.items() if not one["active"]] == ["cy", "dee"]
    assert not leaver.logged_in
    assert sorted(letter["To"] for letter in site.mail()) == ["ann@example.org", "lee@example.org"]
    site.visitor().log_in(ann)
    with site.unchanged():
        assert "Changed: 0." in run(roster, "--update").stdout


def test_a_refused_change_stops_all_and_names_its_line(site, run, sysadmin):
    site.add_user("bob")
    with site.unchanged():
        result = run(
            f"username,name,active\nnew,,\nbob,Robert,\n{sysadmin.username},,false\n", "--update"
        )
    assert (result.exit_code, "Line 4: The last active system admin" in result.stderr) == (1, True)


def test_a_new_address_that_another_has_is_not_vouched_for(site, run):
    site.add_user("ann"), site.add_user("bob")
    run("username,email\nbob,ann@example.org\n", "--update")
    assert [row.email_verified for row in site.rows(User)] == [True, False]


def test_the_missing_are_deactivated_behind_a_brake(site, run, sysadmin):
    names = [f"u{n}" for n in range(30)]
    run("\n".join(["username", *names]))
    flags = "--update", "--deactivate-missing"
    with site.unchanged():
        assert "may be incomplete" in run("username\nu0\n", *flags).stderr
    run("\n".join(["username", *names[1:]]), *flags)
    assert [name for name, one in listed(site).items() if not one["active"]] == ["u0"]
    run("username\nu1\n", *flags, "--force")
    assert {name for name, one in listed(site).items() if one["active"]} == {
        "u1",
        sysadmin.username,
    }


def test_a_secret_enrolls_only_who_has_none(site, run, user, enrolled_user):
    session = site.visitor().log_in(user)
    site.mail()
    tokens = f"username,totp_secret\n{user.username},{SECRET}\n{enrolled_user.username},{SECRET}\n"
    run(tokens, "--update")
    assert not listed(site)[user.username]["enrolled"]
    assert "was not taken" in run(tokens, "--enroll").stdout
    assert (session.logged_in, len(site.mail())) == (False, 1)
    user.secret = SECRET
    assert site.visitor().log_in(user).page.value_of("#recovery-key")
    site.visitor().log_in(enrolled_user)


def test_the_page_previews_and_an_admin_stays_within_their_role(site, sysadmin):
    admin = site.add_user("ada", "admin", enrolled=True)
    site.add_user("bob")
    browser = site.visitor().log_in(admin).unlock(admin)

    def upload(text, **ticks):
        return browser.post(
            "/admin/users/import", file=(io.BytesIO(text.encode()), "a.csv"), **ticks
        )

    assert upload(f"username,totp_secret\nbob,{SECRET}\n", enroll="1").status == 403
    assert (
        "Only a system admin" in upload(f"username,name\n{sysadmin.username},X\n", update="1").text
    )
    assert "own end date" in upload("username,ends\nada,2099-01-01\n", update="1").text
    page = upload(f"username,name,role\nbob,<b>Bob,\n{sysadmin.username},,sysadmin\n", update="1")
    assert "none → <b>Bob" in page.text
    assert "Changed: 1." in browser.submit("Import").text
    assert listed(site)["bob"]["name"] == "<b>Bob"


def test_end_dates_in_a_file(site, run):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["username", "ends"], ["x", date(2030, 4, 1)], ["gone", date(2020, 1, 1)]):
        book.active.append(row)
    book.save(file)
    run(file.getvalue())
    assert "Line 2, ends" in run("username,ends\nodd,01/02/2030\n").stderr
    expiry = (
        "username,expires\na,2030-04-01\nb,1901232000\nc,9999-12-31\nd,01/02/2030\ne,2001-01-01\n"
    )
    assert "year, month and day: d" in run(expiry, "--map", "expires=disabled").stderr
    assert {name: (one["ends"], one["active"]) for name, one in listed(site).items()} == {
        **dict.fromkeys("xa", ("2030-04-01", True)),
        **dict.fromkeys("cd", (None, True)),
        "b": ("2030-03-31", True),
        "e": (None, False),
        "gone": ("2020-01-01", False),
    }
    assert site.events("user_created")[1].detail.endswith("ends=2020-01-01 imported deactivated")


@pytest.mark.both_databases
@pytest.mark.parametrize("site_settings", [{"TIME_ZONE": "Asia/Tokyo", "SESSION_HOURS": 100}])
def test_an_account_ends_with_its_last_day(site, user, sysadmin):
    midnight = (site.clock.now // DAY + 1) * DAY + 15 * 3600
    day = date.fromordinal(date(1970, 1, 1).toordinal() + int(midnight // DAY))
    for person in (user, sysadmin):
        site.command("user", "edit", person.username, "--ends", day)
    admin, own = site.visitor().log_in(sysadmin), site.visitor().log_in(user)
    assert f"{user.username} Last day: {day}" in admin.get("/admin/overview").text
    site.clock.move_to(midnight - 1)
    site.do_chores()
    assert own.logged_in
    site.clock.advance(2)
    site.do_chores()
    assert (own.logged_in, admin.logged_in) == (False, True)
    assert [row.actor for row in site.events("user_deactivated")] == ["nidan/server"]
    path = f"/admin/users/{user.id}"
    assert "New last day" in admin.unlock(sysadmin).get(path).text
    assert "has passed" in admin.post(f"{path}/activate", ends=str(day)).text
    admin.post(f"{path}/activate")
    site.do_chores()
    assert [listed(site)[user.username][name] for name in ("active", "ends")] == [True, None]


def test_a_contractor_is_invited_by_the_command(site, visitor):
    said = site.command("user", "add", "con", "--invite", "--ends", "2030-04-01").stdout
    assert "Choose your password" in visitor.get(said.split()[-1]).text
    assert site.command("user", "edit", "con", "--ends", "").exit_code == 2
    assert listed(site)["con"]["ends"] == "2030-04-01"
    site.command("user", "edit", "con", "--no-ends")
    assert listed(site)["con"]["ends"] is None


def test_an_old_file_brings_back_no_deleted_or_renamed_user(site, run):
    site.command("user", "delete", site.add_user("ann", enrolled=True).username, "--yes")
    site.command("user", "edit", site.add_user("bob", enrolled=True).username, "--username", "rob")
    assert (
        "add them: ann, bob"
        in run("username\nann\nbob\n", "--update", "--deactivate-missing").stderr
    )
    assert {name: one["active"] for name, one in listed(site).items()} == {"rob": True}


def test_what_could_be_misread_about_users_who_exist_is_refused(site, run, tmp_path):
    site.add_user("bob")
    (tmp_path / "tokens").write_text(f"username,email,totp_secret\nbob,bob@example.org,{SECRET}\n")
    year = clock.as_datetime(site.clock.now).year
    with site.unchanged():
        assert (
            "parameter of tokens"
            in run("username,period\nbob,60\n", tmp_path / "tokens", "--enroll").stderr
        )
        assert (
            "seems to be the user bob"
            in run(
                "username,active\nbob@example.org,false\n", tmp_path / "tokens", "--update"
            ).stderr
        )
        assert (
            "year, month and day"
            in run(
                f"username,expires\nbob,12/31/{year}\n", "--update", "--map", "expires=disabled"
            ).stderr
        )
        assert "Edit it" in site.command("user", "activate", "bob", "--ends", "2099-01-01").stderr
    assert "has passed" in site.command("user", "edit", "bob", "--ends", "2001-01-01").stderr
    run("username,ends\nbob,never\n", "--update")
    assert listed(site)["bob"]["ends"] is None


def test_a_preview_that_is_out_of_date_is_shown_again(site, admin_browser):
    site.add_user("bob")
    file = io.BytesIO(b"username,name\nbob,Robert\n"), "a.csv"
    admin_browser.post("/admin/users/import", file=file, update="1", deactivate_missing="1")
    site.add_user("newcomer")
    assert "newcomer Is not in the file" in admin_browser.submit("Import").text
    assert (listed(site)["newcomer"]["active"], listed(site)["bob"]["name"]) == (True, "")
    assert "Changed: 2." in admin_browser.submit("Import").text
