import csv
import io
import json
import zipfile
from datetime import date
from unittest.mock import ANY

import openpyxl
import pytest

from app.admin.authority import Operator
from app.importing import applying, plans, tables
from app.primitives.refusals import Invalid
from app.store.models import Upload, User

HEADER = ["username", "email", "name", "role", "groups", "active"]
WESTERN = [
    ["007", "jb@example.org", "René O’Brien, Jr.", "", "Ops; Qualité", "yes"],
    ["müller", "", "Søren Groß", "Admin", "", "FALSE"],
]
JAPANESE = [
    ["007", "t@example.org", "髙橋 太郎", "", "開発部", "1"],
    ["sato", "", "佐藤 ﾊﾅ", "管理者", "", "無効"],
]


def as_text(rows, delimiter=",", end="\r\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, **options).writerows(rows)
    return text.getvalue()


def as_xlsx(rows, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def read(content, encoding=""):
    plan = plans.make(Operator(), content, encoding)
    assert plan.problems == []
    return [
        (e.username, e.email, e.name, e.role, list(e.groups.values()), e.active) for e in plan.new
    ]


@pytest.fixture
def context(site):
    with site.context():
        yield


def listed(site):
    return json.loads(site.command("user", "list", "--json").stdout)


@pytest.mark.parametrize(
    ("rows", "code_page"), [(WESTERN, "cp1252"), (JAPANESE, "cp932")], ids=["Western", "Japanese"]
)
def test_files_as_people_save_them_read_like_the_clean_one(context, rows, code_page):
    table, text = [HEADER, *rows], as_text([HEADER, *rows])
    clean = read(text.encode())
    assert [(row[0], row[2], row[3], row[5]) for row in clean] == [
        ("007", rows[0][2], "user", True),
        (rows[1][0], rows[1][2], "admin", False),
    ]

    titled = [["Staff list, 2030"], [], HEADER, rows[0], [""] * 6, [" "], rows[1], []]
    spelt = [[" User Name", "E-mail", "Full name", "ROLE", "Group", "Is Active"], *rows]
    japanese = [["ユーザー名", "メール アドレス", "氏名", "ロール", "グループ", "有効"], *rows]
    variants = [
        *(
            text.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", code_page)
        ),
        *(as_text(table, delimiter).encode() for delimiter in ";\t"),
        *(as_text(table, end=end).encode() for end in "\r\n"),
        *(
            as_text(other).encode()
            for other in (titled, spelt, japanese, [row[::-1] for row in table])
        ),
        as_text([[*row, "Notes", ""] for row in table], quoting=csv.QUOTE_ALL).encode(),
        f"sep=;\n{as_text(titled, ';')}".encode(code_page),
        *(as_xlsx(other) for other in (table, titled, japanese)),
    ]
    assert [number for number, content in enumerate(variants) if read(content) != clean] == []


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["林", "田中", "森 花", "さくら", "ユーザー1"]),
        ("cp1252", ["Renée", "Émile", "O’Neil", "Šimon", "João", "Åsa"]),
    ],
)
def test_one_short_name_is_enough_to_read_rightly(context, encoding, names):
    for name in names:
        assert read(f"username,name\nkim,{name}\n".encode(encoding))[0][2] == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("ﾔﾏﾀﾞ", "shift_jis"),
        ("Иван", "cp1251"),
        ("田中", "euc-jp"),
        ("Michał", "cp1250"),
        ("王伟", "gbk"),
    ],
)
def test_an_unclear_encoding_is_asked_for(site, name, encoding):
    content = f"username,name\nkim,{name}\n".encode(encoding)
    assert "--encoding" in site.command("user", "import", "-", stdin=content).stderr
    assert (
        "Line 2 is not valid"
        in site.command("user", "import", "-", "--encoding", "utf-8", stdin=content).stderr
    )
    site.command("user", "import", "-", "--encoding", encoding, stdin=content)
    assert listed(site)[0]["name"] == name


def test_spreadsheet_numbers_stay_as_shown_and_dates_are_refused(context):
    def pad(sheet):
        sheet["A2"].number_format = "000"

    assert [
        row[::5] for row in read(as_xlsx([["username", "active"], [7, True], [12.0, 0]], pad))
    ] == [("007", True), ("12", False)]
    plan = plans.make(Operator(), as_xlsx([["username"], [date(2030, 3, 1)], ["#N/A"], [1e17]]))
    assert [problem.line for problem in plan.problems] == [2, 3, 4]


def zip_bomb():
    file = io.BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(bytes(tables.MIB))
    return file.getvalue()


def test_a_file_that_cannot_be_read_gets_its_cause(context, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 2)
    for content, cause in [
        (b"", "is empty"),
        (b"kim,kim@example.org", "no header row"),
        (b"username,login\n", "username twice"),
        (b"username,2FA seed\nkim,JBSWY3DPEHPK3PXP", "Name it totp_secret"),
        (b"username,Disabled\nkim,true", "values mean deactivated"),
        (b"uid,role\nkim,user\nlee,admin", "no header row"),
        (b"kim,user,JBSWY3DPEHPK3PXP\nlee,admin,", "no header row"),
        (b"username\na\nb\nc", "more than 2 rows"),
        (b'username\n"' + b"a" * 200_000, "Line 2"),
        (bytes(64 * tables.MIB + 1), "larger than 64 MiB"),
        (zip_bomb(), "unpacks to more than 256 MiB"),
        (as_xlsx([["username"]])[:-100], "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ]:
        with pytest.raises(Invalid, match=cause):
            plans.make(Operator(), content)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ('username,notes\nkim,"open\nlee,x\n', "not closed"),
        ('username,notes\nkim,"open\nlee,"again\n', "not closed"),
        ('username,groups,totp_secret\nkim,"Ops,JBSWY3DPEHPK3PXP', "not closed"),
        ("username,token\nkim,JBSWY3DPEHPK3PXP", "Column 2 seems to hold a totp_secret"),
        ("username,pw\nkim,{PKCS5S2}" + "A" * 64, "Column 2 seems to hold a password_hash"),
    ],
)
def test_no_row_and_no_credential_is_dropped_quietly(context, rows, cause):
    [problem] = plans.make(Operator(), rows.encode()).problems
    assert (problem.line, cause in problem.message) == (2, True)


@pytest.mark.both_databases
def test_all_or_nothing_with_every_bad_row_named(site):
    rows = (
        'Title\nusername,email,role,active,groups\nkim,,,,"a\nb"\nlee,nope\nKIM\nmax,,boss\n'
        'ned,,,maybe\n,x@example.org\nola,,,,a,b\nLee\npia,"open\nrex\n'
    )
    with site.unchanged():
        result = site.command("user", "import", "-", stdin=rows)
    named = [
        line.partition(":")[0] for line in result.stderr.splitlines() if line.startswith("Line")
    ]
    assert named == [
        "Line 5, email",
        "Line 6, username",
        "Line 7, role",
        "Line 8, active",
        "Line 9, username",
        "Line 10",
        "Line 11, username",
        "Line 12",
    ]
    assert (result.exit_code, "same user name is on line 3" in result.stderr) == (1, True)


@pytest.mark.both_databases
def test_a_dry_run_changes_nothing_and_no_one_is_overwritten(site, user):
    rows = "username,role\nALICE,sysadmin\nkim\nlate\n"
    with site.unchanged():
        said = site.command("user", "import", "-", "--dry-run", stdin=rows).stdout
    assert "Would add kim (user)" in said
    assert "Skipped ALICE on line 2" in said

    with site.context():
        plan = plans.make(Operator(), rows.encode())
        site.add_user("late", "admin")
        applying.apply(Operator(), plan)
    assert {row["username"]: row["role"] for row in listed(site)} == {
        "alice": "user",
        "kim": "user",
        "late": "admin",
    }
    assert [event.subject for event in site.events("user_created")] == ["alice", "late", "kim"]
    assert site.visitor().post("/login", username="kim", password="anything").path == "/login"


@pytest.mark.both_databases
def test_an_export_is_safe_holds_no_secret_and_imports_to_the_same_users(
    site, new_site, enrolled_user
):
    site.add_user(
        "=cmd|' x", "admin", name='@SUM(1); -2 "q"', email="+a@example.org", groups=["-ops", "開発"]
    )
    site.add_user("'=007", name="青木")
    site.command("user", "deactivate", "'=007")
    exported = site.command("user", "export").stdout_bytes
    header, *rows = csv.reader(io.StringIO(exported.decode("utf-8-sig")))
    assert (exported[:3], header) == (b"\xef\xbb\xbf", [*HEADER, "two_step", "last_login"])
    assert [cell for row in rows for cell in row if cell[:1] in tuple("=+-@")] == []

    assert "not a .csv file" in site.command("user", "export", site.home / ".." / "clock").stderr
    for _ in range(2):
        assert site.command("user", "export", site.home / "users.csv").exit_code == 0
    assert (site.home / "users.csv").read_bytes() == exported

    other = new_site()
    other.command("user", "import", "-", stdin=exported)
    assert listed(other) == [row | {"enrolled": False, "id": ANY} for row in listed(site)]


@pytest.mark.both_databases
def test_an_upload_is_previewed_then_applied_once_and_an_admin_brings_no_system_admin(
    site, visitor
):
    def upload(text):
        visitor.get("/admin/users")
        visitor.click("Import")
        return visitor.submit("Preview", file=(io.BytesIO(text.encode()), "users.csv"))

    admin = site.add_user("ada", "admin")
    visitor.log_in(admin).unlock(admin)
    page = upload("username,role\nkim\nroot,System admin\n")
    assert "Only a system admin can import a system admin. 3 role" in page.text
    assert not page.soup.select("[name=ticket]")

    upload("username\nearlier\n")
    stale = visitor.twin()
    page = upload(
        "username,totp_secret\n"
        + "".join(f"u{n},JBSWY3DPEHPK3PXP\n" for n in range(3000))
        + "ada\n"
    )
    assert "New users 3000" in page.text
    assert "JBSWY3DP" not in page.html + str(site.contents())
    assert "out of date" in stale.submit("Import").text
    assert len(site.rows(User)) == 1

    again = visitor.twin()
    assert "Users imported: 3000. Skipped: 1." in visitor.submit("Import").text
    assert "Users imported: 3000." in again.twin().submit("Import").text
    site.clock.advance(20)
    assert "imported already" in again.submit("Import").text
    assert (len(site.rows(User)), site.rows(Upload)) == (3001, [])


def test_too_large_an_upload_is_refused_unread(admin_browser):
    answer = admin_browser.client.post(
        "/admin/users/import",
        content_type="multipart/form-data; boundary=x",
        environ_overrides={"CONTENT_LENGTH": str(66 * tables.MIB)},
    )
    assert (answer.status_code, "larger than 64 MiB" in answer.text) == (413, True)
