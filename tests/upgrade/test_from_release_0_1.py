"""Each new migration adds here what it must carry over."""

import json

import pytest
from sqlalchemy import MetaData, NullPool, create_engine

from app.store.models import Link
from tests.support.relying_party import RelyingParty
from tests.support.site import PASSWORD
from tests.upgrade.conftest import SAMPLES, SETTINGS, unpack


def gate(visitor, token=None):
    headers = {"X-Original-URL": "http://localhost/"}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    return visitor.get("/api/authz/auth-request", headers=headers, follow=False)


def listed(site):
    return {
        row["username"]: row for row in json.loads(site.command("user", "list", "--json").stdout)
    }


def tables_of(site, database_url):
    """Every table's columns and rows, whichever schema the database has."""
    url = database_url or f"sqlite:///{site.home}/nidan.db"
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool)
    with engine.connect() as connection:
        (found := MetaData()).reflect(connection)
        return {
            name: (table.columns.keys(), set(connection.execute(table.select())))
            for name, table in found.tables.items()
        }


def assert_whole(site, old):
    users = listed(site)
    assert {name: (row["email"], row["enrolled"]) for name, row in users.items()} == {
        "sam": ("sam@example.org", True),
        "erin": ("erin@example.org", True),
        "pat": ("ceo@example.org", False),
        "lee": ("lee@example.org", False),
        "kim": ("", False),
    }
    assert len({row["id"] for row in users.values()}) == 5
    assert {row["source"] for row in users.values()} == {"local"}
    site.clock.advance(3600)
    assert "[Nidan] Passkey added" in [letter["Subject"] for letter in site.mail()]

    erin, stranger = old.people["erin"], site.visitor()
    assert gate(site.visitor().log_in(erin)).headers["Remote-Email"] == "erin@example.org"
    assert old.passkey.log_in(site.visitor()).path == "/profile"
    (by_key := site.visitor()).give_password(erin)
    assert by_key.post("/login/recovery", recovery_key=erin.key).path == "/recovery-key"
    assert RelyingParty(site).identity(by_key)["sub"] == users["erin"]["id"]

    # An address that an admin gave logs in. One that its user typed does not.
    assert stranger.post("/login", username="ceo@example.org", password=PASSWORD).path == "/login"
    assert stranger.post("/login", username="lee@example.org", password=PASSWORD).path == "/profile"

    # Lee's token was made by a user with a second step, who then disabled it and was promoted.
    tokens = old.tokens
    assert {name: gate(site.visitor(), tokens[name]).status for name in tokens} == {
        "erin": 200,
        "pat": 403,
        "lee": 403,
    }
    as_lee = {"headers": {"Authorization": f"Bearer {tokens['lee']}"}}
    assert stranger.call("GET", "/api/2/myself", **as_lee).json["name"] == "lee"
    assert stranger.call("GET", "/basicauth/1.0/config", **as_lee).status == 403

    assert "secrets decrypt" in site.command("doctor").stdout


@pytest.mark.both_databases
def test_its_home_and_its_backup_open_whole_and_no_one_is_logged_out(
    released, new_site, database_url, request
):
    site = released.site.start(**SETTINGS)
    browsers = {name: browser.turn_to(site) for name, browser in released.browsers.items()}
    assert {name: (b.logged_in, gate(b).status) for name, b in browsers.items()} == {
        "sam": (True, 200),
        "erin": (True, 200),
        "pat": (True, 401),
        "lee": (True, 401),
    }
    erin = released.people["erin"]
    form = released.code_form | {"code": erin.next_code()}
    assert released.half_way.request("POST", "/login/code", data=form).path == "/profile"
    assert released.trusted.turn_to(site).give_password(erin).path == "/profile"
    assert_whole(site, released)
    assert [link.made_by for link in site.rows(Link)] == [released.people["sam"].id]
    assert "Account: kim" in site.visitor().get(released.invitation).text

    restored = new_site(database_url and request.getfixturevalue("postgres").new_database())
    assert restored.command("restore", released.backup).exit_code == 0
    assert_whole(restored.start(**SETTINGS), released)
    assert restored.visitor().get(released.invitation).status == 404


def test_a_link_whose_maker_had_gone_before_the_upgrade_is_ended(released, new_site):
    unpack(SAMPLES / "sqlite/home-without-sam.tar.xz", site := new_site())
    assert site.start(**SETTINGS).visitor().get(released.invitation).status == 404


@pytest.mark.both_databases
def test_a_newer_command_leaves_a_running_servers_database_as_it_is(
    running, new_site, database_url, tmp_path
):
    site = running.site
    before = tables_of(site, database_url)
    for node in (site, new_site(database_url))[: 2 if database_url else 1]:
        for command in ("user list", "doctor", "keys rotate"):
            result = node.command(*command.split())
            assert (result.exit_code, "An older Nidan is running" in result.output) == (1, True)
    assert tables_of(site, database_url) == before
    assert site.command("backup", tmp_path / "by the newer").exit_code == 0
    after = tables_of(site, database_url)
    assert [name for name in after if after[name] != before.get(name)] == ["audit_events"]

    running.stop()
    assert len(listed(site)) == 5
    restored = new_site()
    assert restored.command("restore", tmp_path / "by the newer").exit_code == 0
    assert_whole(restored.start(**SETTINGS), running)
