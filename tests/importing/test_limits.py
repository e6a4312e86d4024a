"""Workbooks as other programs write them, and files past each limit. bench/ measures memory."""

import io
import zipfile

import openpyxl
import pytest

from app.importing import limits
from app.primitives.refusals import Invalid

HEADER = '<row><c t="str"><v>username</v></c><c t="str"><v>name</v></c></row>'
STRINGS = (
    '<Relationship Id="s" Target="/xl/strings.xml" Type="http://schemas.openxmlformats.org'
    '/officeDocument/2006/relationships/sharedStrings"/></Relationships>'
)


def workbook(rows, strings="", prolog=""):
    plain, file = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        parts = {name: old.read(name).decode() for name in old.namelist()}
        links = "xl/_rels/workbook.xml.rels"
        parts[links] = parts[links].replace("</Relationships>", STRINGS)
        parts["xl/strings.xml"] = f"<sst>{strings}</sst>"
        parts["xl/worksheets/sheet1.xml"] = (
            f"{prolog}<worksheet><sheetData>{HEADER}{rows}</sheetData></worksheet>"
        )
        for name, text in parts.items():
            new.writestr(name, text)
    return file.getvalue()


def test_rich_text_formulas_and_readings_give_what_excel_shows(plan_of):
    strings = (
        '<si><r><t>青木</t></r><r><rPr><b/></rPr><t xml:space="preserve"> 恵</t></r>'
        "<rPh><t>アオキ</t></rPh></si>"
    )
    rows = '<row r="7"><c r="A7" t="str"><f>LOWER(C7)</f><v>kim</v></c><c t="s"><v>0</v></c></row>'
    [entry] = plan_of(workbook(rows, strings)).new
    assert (entry.line, entry.username, entry.name) == (7, "kim", "青木 恵")


def test_of_several_sheets_the_one_with_user_names_is_read(plan_of):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["E-mail", "helpdesk@example.org"])
    people = book.create_sheet("People")
    people.append(["Login"])
    people.append(["kim"])
    book.save(file)
    plan = plan_of(file.getvalue())
    assert ([entry.username for entry in plan.new], "“People”" in plan.notes[0]) == (["kim"], True)


def test_a_file_past_a_limit_is_refused_with_that_limit(plan_of):
    long = "x" * (limits.MIB + 1)
    shared = '<c t="s"><v>0</v></c>'
    for content, cause in [
        ("username\n" + "," * len(long), "Line 2 .* 1 MiB"),
        ("username\nkim" + "," * 1000 + "x", "Line 2 .* 1000 columns"),
        (workbook(f"<row>{'<c/>' * 20_000}</row>"), "Line 2 .* columns"),
        (workbook(f'<row><c t="str"><v>{long}</v></c></row>'), "1 MiB"),
        (workbook(f"<row>{shared * 200}</row>", f"<si><t>{long[:9999]}</t></si>"), "1 MiB"),
        (workbook(f'<row a="{long * 2}"/>'), "damaged"),
        (workbook('<row r="2000000"/>'), "rows"),
        (workbook("", prolog='<!DOCTYPE a [<!ENTITY b "c">]>'), "damaged"),
        ('{"realm": "a", "roles": ' + "[" * 100_000, "JSON is not valid"),
        (f'{{"users": [\n{{"username": "{long}"}}]}}', "too long, at line 2"),
        ("users:\n  kim: " + "[" * 100, "YAML is not valid"),
    ]:
        with pytest.raises(Invalid, match=cause):
            plan_of(content)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MOST_GROUPS", "groups"),
        ("MOST_MEMBERSHIPS", "memberships"),
        ("MOST_FILES", "files"),
        ("MOST_ROWS", "rows"),
    ],
)
def test_the_limits_count_all_files_together(plan_of, monkeypatch, limit, cause):
    files = [f"username,groups\nu{n},g{n}" for n in range(3)]
    monkeypatch.setattr(limits, limit, 2)
    assert len(plan_of(*files[:2]).new) == 2
    with pytest.raises(Invalid, match=cause):
        plan_of(*files)
