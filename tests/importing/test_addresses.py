"""An import vouches only for an address that is verified at its source, and is one person's."""

import io

import pytest

from app.admin.authority import Operator
from app.importing import applying
from app.store.models import User
from tests.support.import_files import only_user, realm


def verified(site):
    return {user.username: user.email_verified for user in site.rows(User)}


def run(site, text, *flags):
    result = site.command("user", "import", "-", *flags, stdin=text)
    assert result.exit_code == 0, result.output
    return result.output


def upload(browser, text, **fields):
    file = (io.BytesIO(text.encode()), "users.csv")
    return browser.post("/admin/users/import", file=file, **fields)


@pytest.mark.parametrize(
    ("title", "yes", "no"),
    [
        ("email_verified", "true", "false"),
        ("email_verified", "TRUE", ""),
        ("EmailConfirmed", "1", "NULL"),
        ("Email Verified?", "yes", "pending"),
        ("email_verified_at", "2024-01-02 10:00:00", ""),
        ("email_verified_at", "1700000000", "0000-00-00 00:00:00"),
        ("email_verified_at", "2024-01-02T10:00:00+0000", "0001-01-01T00:00:00Z"),
        ("email_verified_at", "1/2/2024", "1/1/1970"),
        ("confirmed_at", "2024-01-02", r"\N"),
        ("is_verified", "t", "f"),
        ("Email status", "Verified", "Unverified"),
        ("mail_verification", "confirmed", "bounced"),
        ("email_unverified", "false", "true"),
        ("needs_email_verification", "0", "1"),
        ("メール確認", "確認済み", "未確認"),
    ],
)
def test_only_a_plain_yes_vouches(site, title, yes, no):
    run(site, f"username,email,{title}\nkim,kim@example.org,{yes}\nlee,lee@example.org,{no}\n")
    assert verified(site) == {"kim": True, "lee": False}


@pytest.mark.parametrize("title", ["phone_verified", "email_verification_sent_at", "department"])
def test_a_column_about_something_else_says_nothing(plan_of, title):
    assert not only_user(plan_of(f"username,email,{title}\nkim,kim@example.org,\n")).unverified


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        ({}, True),
        ({"emailVerified": True}, True),
        ({"emailVerified": False}, False),
        ({"emailVerified": True, "requiredActions": ["VERIFY_EMAIL"]}, False),
    ],
)
def test_keycloaks_word_is_kept(site, said, expected):
    run(site, realm(email="kim@example.org", **said))
    assert verified(site) == {"kim": expected}


def test_a_file_that_says_nothing_is_vouched_for_unless_the_admin_objects(site, admin_browser):
    run(site, "username,email\nkim,kim@example.org")
    assert "unverified" in run(site, "username,email\nlee,l@example.org", "--unverified-addresses")
    upload(admin_browser, "username,email\nmax,max@example.org", unverified_addresses="1")
    admin_browser.submit("Import")
    assert verified(site) == {"sam": True, "kim": True, "lee": False, "max": False}


@pytest.mark.both_databases
def test_an_address_that_another_has_arrives_unverified(site, user):
    printed = run(
        site,
        "username,email\nkim,ALICE@example.org\nlee,x@bücher.test\nmax,x@xn--bcher-kva.test\n"
        "ned,oz@example.org\noz@example.org,\npat@example.org,pat@example.org\n",
    )
    assert "arrive unverified: 5. They are: ALICE@example.org (kim)" in printed
    assert [name for name, yes in verified(site).items() if yes] == ["alice", "pat@example.org"]


def test_so_does_one_that_was_given_out_after_the_plan(site, plan_of):
    plan = plan_of("username,email\nkim,alice@example.org\n")
    site.add_user("alice")
    applying.apply(Operator(), plan)
    assert verified(site) == {"alice": True, "kim": False}


def test_an_export_does_not_launder_an_address(site, new_site, user):
    run(site, "username,email\nkim,kim@example.org", "--unverified-addresses")
    run(other := new_site().start(), site.command("user", "export").stdout)
    assert verified(other) == {"alice": True, "kim": False}


def test_a_plain_admin_imports_no_name_that_they_could_not_add(site, admin_browser, visitor, user):
    admin = site.add_user("ada", "admin")
    site.command("user", "delete", site.add_user("ann", enrolled=True).username, "--yes")
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", allowed_users="svc-*")
    text = "username,name\nann,A\nsvc-8,S\nalice@example.org,B\nkim,K\n"
    page = upload(visitor.log_in(admin).unlock(admin), text)
    assert page.text.count("Only a system admin can do this.") == 3
    assert "take the two for one: ann, alice@example.org" in run(site, text)
    assert [event.subject for event in site.events("name_reused")] == ["ann"]


@pytest.mark.parametrize(
    "column", ["confirmed_at\nkim,kim@example.org,,", "is_verified\nkim,k@example.org,,f"]
)
def test_a_column_of_secrets_beside_it_changes_nothing(plan_of, column):
    assert only_user(plan_of(f"username,email,otp_secret,{column}")).unverified
