"""A column that is not understood costs a question, and lets no leaver in."""

import io
import shlex
from datetime import date

import openpyxl
import pytest

from app.store.models import User
from tests.support.import_files import HASH, SECRET, only_user

NAMES = ("kim", "lee", "pat", "ned")


def staff(title, *cells):
    return f"username,{title}\n" + "".join(f"{n},{c}\n" for n, c in zip(NAMES, cells, strict=False))


def run(site, text, *flags):
    return site.command("user", "import", "-", *flags, stdin=text)


def upload(browser, text):
    return browser.post("/admin/users/import", file=(io.BytesIO(text.encode()), "users.csv"))


def deactivated(site):
    return [user.username for user in site.rows(User) if not user.active]


@pytest.mark.parametrize(
    ("title", "stays", "leaves"),
    [
        ("Werkzaam", "1", "0"),
        ("就業", "勤務中", "離任"),
        ("Uit dienst", "", "30-06-2021"),
        ("Last day", "9999-12-31", "2021-06-30"),
        ("Out", "", "44377"),
        ("Gone", "", "x"),
        ("Payroll", "x", ""),
        ("Department exit", "", '"Jun 30, 2021"'),
        ("Status", "Active", '"Away, unpaid"'),
        ("Owes $HOME", "no", "yes"),
    ],
)
def test_the_flag_in_the_question_can_be_pasted(site, title, stays, leaves):
    text = staff(title, stays, stays, leaves, stays)
    with site.unchanged():
        [line] = [line for line in run(site, text).stderr.splitlines() if "1, such as pat" in line]
    assert run(site, text, *shlex.split(line[line.index("--status") :])).exit_code == 0
    assert deactivated(site) == ["pat"]


def test_dates_and_leavers_are_found_among_many_values_and_far_down(plan_of):
    for cell, last in [("", "2021-06-30"), ("note {}", "left"), ("here", "gone")]:
        rows = "".join(f"u{n},{cell.format(n)}\n" for n in range(1500))
        [question] = plan_of(f"username,extra\n{rows}pat,{last}").questions
        assert (1, "pat") in [(share.count, share.example) for share in question.shares]


def test_what_does_not_divide_or_is_harmless_asks_nothing(plan_of):
    for title, cells in [
        ("Locker", ("A", "B", "C")),
        ("Planet", ("Earth", "Earth", "Earth")),
        ("Department name", ("Ops", "Ops", "Sales")),
        ("Mobile phone", ("", "", "555 0100")),
        ("Hire date", ("2020-01-02", "", "")),
        ("雇用形態", ("常勤", "常勤", "非常勤")),
        ("active,Why", ("true,", "true,", "false,moved away")),
    ]:
        assert plan_of(staff(title, *cells)).is_sound, title
    assert not plan_of(staff("Department", "Ops", "Ops", "Left")).is_sound


def test_a_file_of_leavers_alone_is_asked_about(plan_of):
    for title, cell in [("Active in HR", "no"), ("Locked by HR", "yes"), ("Remark", "Resigned")]:
        assert not plan_of(staff(title, cell, cell)).is_sound, title


def test_microsoft_365_needs_no_answer(plan_of):
    plan = plan_of(
        "Block credential,City,DirSyncEnabled,Last dirsync time,Last password change time stamp,"
        "Licenses,Password never expires,State,Strong password required,User principal name\n"
        "False,Nara,True,2024-01-02,2024-01-02,E3,True,Nara,True,kim@example.org\n"
        "False,Nara,,,,E3,False,Nara,False,lee@example.org\n"
        "False,Tsu,,,,E5,False,Mie,False,ned@example.org\n"
        "True,Tsu,,,,Unlicensed,False,Mie,True,pat@example.org\n"
    )
    assert plan.is_sound
    assert [entry.email for entry in plan.deactivated] == ["pat@example.org"]


def test_a_misspelt_value_is_refused_and_the_rest_can_be_ignored(site):
    text = staff("Standing", "here", "here", "gone", "away")
    with site.unchanged():
        assert "No row has “gnoe”" in run(site, text, "--status", "Standing=away,gnoe").stderr
        assert "TITLE=VALUE" in run(site, text, "--status", "Standing").stderr
        assert "ignored: Standing" in run(site, text, "--ignore-rest", "--dry-run").stderr
    run(site, text, "--status", "Standing=Gone", "--status", "standing=away", "--ignore-rest")
    assert deactivated(site) == ["pat", "ned"]


def test_no_question_shows_what_may_be_a_password(site):
    for title, value in [
        ("Start", "Welcome1"),
        ("Wachtwoord", "p@ssword"),
        ("Wachtwoord", "horse-staple-oak"),
        ("Door PIN", "471"),
        ("First password", "sunshine"),
        ("Extra", SECRET),
    ]:
        text = staff(f"password_hash,{title}", *[f"{HASH},{value}"] * 2, f"{HASH},left")
        result = run(site, text)
        assert (result.exit_code, value in result.output) == (1, False), title


def test_addresses_are_known_by_their_values(plan_of):
    for text, name in [
        ("Staff no,Office e-mail\n7,kim@example.org", ""),
        ("職員名,連絡先\n青木 恵,kim@example.org", "青木 恵"),
        ("名前（姓）,名前（名）,業務用メール\n青木,恵,kim@example.org", "青木 恵"),
        ("username\nkim@example.org", ""),
        ("username,Work mail,Manager mail\nkim,kim@example.org,lee@example.org", ""),
    ]:
        kim = only_user(plan_of(text))
        assert (kim.email, kim.name) == ("kim@example.org", name), text
    assert only_user(plan_of("username,Recovery mail\nkim,kim@example.org")).email == ""
    joined = plan_of("username\nkim@example.org", "username,email\nkim@example.org,k@example.org")
    assert only_user(joined).email == "k@example.org"


def test_a_bad_row_names_its_user_column_and_value(site):
    for text, said in [
        (staff("Enabled", "maybe"), "(user kim, column “Enabled”, value “maybe”)"),
        (staff("email", '"kim@example,org"'), "value “kim@example,org”"),
        (staff("name", '"Kim\nAoki"'), "line break"),
        (" \n", "is empty"),
    ]:
        assert said in run(site, text).stderr


def test_the_page_asks_first_totals_the_rest_and_reaches_every_row(site, admin_browser):
    rows = "".join(f"u{n},user,,here\n" for n in range(118))
    text = f"username,role,groups,Standing\n{rows}pat,user,,gone\nroot,sysadmin,Ops,here\n"
    page = upload(admin_browser, text)
    assert "gone Users: 1, such as pat" in page.text
    page = admin_browser.submit("Continue", status="gone=Standing")
    assert "system admins 1 root Deactivated 1 pat New groups 1 Ops" in page.text
    assert "u50" in admin_browser.submit("Next").text
    assert "root" in admin_browser.submit("Go to the page", page="3").soup.find("tbody").text
    assert len(site.rows(User)) == 1
    admin_browser.submit("Import")
    assert deactivated(site) == ["pat"]


def test_the_page_can_ignore_the_rest(admin_browser):
    upload(admin_browser, staff("Standing", "here", "here", "there"))
    assert "ignored: Standing" in admin_browser.submit("Continue", ignore_rest="1").text


def test_end_dates_that_all_rows_have_are_asked_about(site, plan_of):
    book, file = openpyxl.Workbook(), io.BytesIO()
    days = [date(9999, 12, 31), date(2027, 3, 1), date(2021, 6, 30)]
    for row in [("username", "Last day"), *zip(NAMES, days, strict=False)]:
        book.active.append(row)
    book.save(file)
    [question] = plan_of(file.getvalue()).questions
    assert [(one.value, one.count) for one in question.shares] == [
        ("(future date)", 2),
        ("(past date)", 1),
    ]
    text = staff("Last day", "31/12/99", "31/12/99", "30/06/21")
    assert '--status "Last day=30/06/21"' in run(site, text).stderr
    run(site, text, "--status", "Last day=30/06/21")
    assert deactivated(site) == ["pat"]


def test_the_files_of_one_import_are_judged_together(plan_of):
    for files in (
        (staff("Standing", "here", "here"), "username,Standing\npat,gone\n"),
        (staff("name", "Kim", "Lee"), "username,Last day\npat,2021-06-30\n"),
    ):
        assert len(plan_of(*files).questions) == 1


def test_no_answer_lets_in_unseen_someone_who_is_plainly_shut_out(site):
    text = staff("Status", "Active", "Active", "Suspended", "Away")
    assert "seems to shut out pat" in run(site, text, "--ignore-rest", "--dry-run").stderr
    run(site, staff("active", "true", "true", "false", "pending"), "--status", "active=pending")
    assert deactivated(site) == ["pat", "ned"]


def test_a_shared_first_password_is_not_shown(site):
    assert "sunshine" not in run(site, staff("初期PW", "sunshine", "sunshine", "Tulip")).stderr


def test_a_birthday_that_is_a_first_password_is_not_shown(site):
    said = run(site, staff("初期PW", "19900101", "19900101", "19851231")).stderr
    assert ("is not understood" in said, "19900101" in said) == (True, False)
