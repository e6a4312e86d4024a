"""Who is who after a sync, and what a bad answer may not change."""

from dataclasses import replace

import pytest

from app.accounts.ldap import status
from app.ldap.reader import Reader
from app.ldap_sync import sync
from app.store.models import User
from tests.support.authenticator import Authenticator
from tests.support.ldap_servers import ldif
from tests.support.listings import at_gate, groups_of, users_of
from tests.support.programs import in_parallel

BOOKKEEPING = ("site_values",)


def crowd(directory, count):
    """Add many people with one command."""
    dns = {f"user{n}": f"uid=user{n},{directory.people}" for n in range(count)}
    directory.server.add(*(ldif(dn, **directory.account(name, "x")) for name, dn in dns.items()))
    return list(dns.values())


def active(site):
    return [name for name, user in users_of(site).items() if user["active"]]


def test_a_rename_and_a_move_keep_the_person(site, directory):
    dana = directory.add_user("dana", groups=["dev"], enrolled=True, displayName="Dana")
    browser, before = site.visitor().log_in(dana), users_of(site)[dana.username]
    directory.rename(dana, "dana.new")
    directory.server.move(directory.people, "ou=staff")
    directory.sync()

    assert list(users_of(site).values()) == [before | {"username": dana.username}]
    assert browser.logged_in
    assert site.visitor().give_password(dana).path == "/login/code"


@pytest.mark.parametrize("noticed_by", ["sync", "login"])
def test_a_name_given_to_a_new_entry_is_a_new_person(site, slapd, admin_browser, noticed_by):
    old = slapd.add_user("dana", groups=["dev"], enrolled=True)
    site.command("user", "edit", "dana", "--role", "admin", "--add-group", "local")
    browser, old_id = site.visitor().log_in(old), users_of(site)["dana"]["id"]
    admin_browser.get("/admin/settings")
    assert "are saved" in admin_browser.submit("Save settings", allowed_users="dana").text
    slapd.leave(f"cn=dev,{slapd.groups}", old)
    slapd.delete(old)
    new = slapd.add_entry("dana", "the newcomer's password")

    slapd.sync() if noticed_by == "sync" else site.visitor().log_in(new)

    user = users_of(site)["dana"]
    assert (user["role"], user["groups"], user["enrolled"]) == ("user", [], False)
    assert user["id"] != old_id
    assert not browser.logged_in
    basic = site.visitor().call("GET", "/api/2/myself", auth=("dana", new.password))
    assert "blocked" in basic.json["message"]


@pytest.mark.parametrize("noticed_by", ["sync", "login"])
def test_two_people_may_swap_names(site, slapd, noticed_by):
    one, two = slapd.add_user("one"), slapd.add_user("two")
    ids = [user["id"] for user in users_of(site).values()]
    for person, name in ((one, "between"), (two, "one"), (one, "two")):
        slapd.rename(person, name)

    if noticed_by == "login":
        site.visitor().log_in(one)
        site.visitor().log_in(two)
    else:
        slapd.sync()

    assert [users_of(site)[name]["id"] for name in ("two", "one")] == ids


def test_ids_are_raw_bytes(site, slapd):
    slapd.attach(site, LDAP_ATTRIBUTES="id=userPKCS12")
    ids = {"one": b"\x5c\x80id", "two": b"\x5c\x81id"}
    for name, raw in ids.items():
        slapd.add_entry(name, userPKCS12=raw)
    slapd.sync()
    assert sorted(row.directory_id for row in site.contents()["users"]) == ["5c806964", "5c816964"]


def test_a_guid_with_a_backslash_byte_is_found(site, domain):
    """The unlock looks a user up by their GUID. One GUID in sixteen has the byte 0x5C."""
    dana = domain.add_entry_with_guid_byte(0x5C)
    site.visitor().log_in(dana).unlock(dana)


def test_whoever_is_disabled_expired_or_gone_is_shut_out(site, directory):
    people = [directory.add_entry(name) for name in ("disabled", "expired", "gone", "stays")]
    browsers = [site.visitor().log_in(person) for person in people]
    directory.disable(people[0])
    directory.expire(people[1])
    directory.delete(people[2])
    assert "shut out 3" in directory.sync()
    assert [browser.logged_in for browser in browsers] == [False, False, False, True]


def test_whoever_is_shut_out_loses_every_way_in(site, slapd):
    dana = slapd.add_user("dana", enrolled=True)
    token, browser = site.token_for(dana), site.visitor().log_in(dana)
    (device := Authenticator(site)).add(browser.unlock(dana))
    site.command("app", "add", "localhost")
    script = site.visitor(headers={"Authorization": f"Bearer {token}"})
    assert at_gate(browser).status == at_gate(script).status == 200
    assert device.log_in(site.visitor()).path == "/profile"

    slapd.disable(dana)
    assert "shut out 1" in slapd.sync()

    assert not browser.logged_in
    assert at_gate(browser).status == at_gate(script).status == 401
    assert "not accepted" in device.log_in(site.visitor()).text
    assert script.call("GET", "/api/2/myself").status == 401
    assert users_of(site)[dana.username]["enrolled"]


@pytest.mark.both_databases
def test_who_returns_keeps_the_enrollment_but_not_against_an_admins_word(site, slapd):
    dana = slapd.add_user("dana", groups=["dev"], enrolled=True)
    slapd.disable(dana)
    slapd.sync()
    assert "directory" in site.command("user", "activate", "dana").stderr
    slapd.enable(dana)
    site.visitor().log_in(dana)

    site.command("user", "deactivate", "dana")
    for step in (slapd.disable, slapd.enable):
        step(dana)
        slapd.sync()
    assert "incorrect" in site.visitor().give_password(dana).text
    assert active(site) == []
    site.command("user", "activate", "dana")
    site.visitor().log_in(dana)


def test_a_deactivation_while_the_entry_is_disabled_outlasts_its_return(site, slapd):
    dana = slapd.add_user("dana")
    slapd.disable(dana)
    slapd.sync()
    site.command("user", "deactivate", "dana")
    slapd.enable(dana)
    slapd.sync()
    assert active(site) == []


def test_a_new_password_ends_older_sessions_only(site, directory):
    dana = directory.add_user("dana")
    older = site.visitor().log_in(dana)
    directory.set_password(dana, "a second password")
    directory.sync()
    assert not older.logged_in

    older = site.visitor().log_in(dana)
    directory.set_password(dana, "a third password")
    newer = site.visitor().log_in(dana)
    assert not older.logged_in
    directory.sync()
    assert newer.logged_in


def test_a_dry_run_and_a_sync_with_no_change_write_nothing(site, directory):
    dana = directory.add_entry("dana")
    directory.add_group("dev", dana)
    with site.unchanged():
        assert "Users: 1 (added 1, changed 0, shut out 0). Groups: 1" in directory.sync("--dry-run")
    directory.sync()
    with site.unchanged(without=BOOKKEEPING):
        directory.sync()


def test_more_users_than_the_size_limit_and_a_cut_off_answer(site, slapd):
    crowd(slapd, 520)
    assert "added 520" in slapd.sync()
    slapd.attach(site, LDAP_BIND_DN=slapd.server.capped)
    with site.unchanged(without=BOOKKEEPING):
        assert "sizeLimitExceeded" in slapd.sync("--force", succeeds=False)


@pytest.mark.parametrize(
    ("settings", "hidden", "cause"),
    [
        ({"LDAP_BASE_DN": "ou=nowhere,dc=nidan,dc=test"}, None, "noSuchObject"),
        ({"LDAP_USER_FILTER": "(uid=nobody)"}, None, "shows no users"),
        ({"LDAP_USER_FILTER": "(uid=nobody"}, None, "LDAP_USER_FILTER"),
        ({"LDAP_BIND_PASSWORD": "outdated"}, None, "refuses LDAP_BIND_DN"),
        ({}, 'dn.subtree="ou=people,dc=nidan,dc=test"', "shows no users"),
        ({}, "attrs=entryUUID", "may not read the id"),
        ({}, 'dn.subtree="ou=groups,dc=nidan,dc=test"', "no one in any group"),
    ],
)
def test_a_bad_answer_changes_nothing(site, slapd, settings, hidden, cause):
    slapd.add_user("dana", groups=["dev"])
    slapd.server.hide(hidden) if hidden else slapd.attach(site, **settings)
    with site.unchanged(without=BOOKKEEPING):
        assert cause in slapd.sync(succeeds=False)
    assert cause in site.command("doctor").stdout


def test_no_password_is_called_wrong_while_no_user_can_be_read(site, slapd):
    dana = slapd.add_user("dana")
    slapd.server.hide(f'dn.subtree="{slapd.people}"')
    with site.unchanged():
        assert site.visitor().give_password(dana).status == 503


def test_a_login_keeps_its_groups_while_none_can_be_read(site, slapd):
    dana = slapd.add_user("dana", groups=["dev"])
    slapd.server.hide(f'dn.subtree="{slapd.groups}"')
    site.visitor().log_in(dana)
    assert groups_of(site, dana) == ["dev"]


@pytest.mark.parametrize(("total", "gone", "held"), [(29, 6, True), (30, 6, False), (6, 5, False)])
def test_shutting_out_more_than_a_fifth_and_more_than_five_is_held(site, slapd, total, gone, held):
    dns = crowd(slapd, total)
    slapd.sync()
    slapd.server.delete(*dns[:gone])
    slapd.add_entry("newcomer")

    assert ("is held" in slapd.sync(succeeds=not held)) == held
    assert len(active(site)) == total + 1 - (0 if held else gone)
    slapd.sync("--force")
    assert len(active(site)) == total + 1 - gone


def test_the_page_confirms_only_the_held_sync_that_it_showed(site, slapd, admin_browser):
    dns = crowd(slapd, 10)
    slapd.sync()
    slapd.server.delete(*dns[:6])
    for _twice in range(2):
        slapd.sync(succeeds=False)
    assert len(site.events("directory_sync_held")) == 1
    assert "shut out 6 users" in admin_browser.get("/admin/directory").text

    slapd.server.delete(dns[6])
    assert "shut out 7 users" in admin_browser.submit("Shut these users out").text
    assert len(active(site)) == 11
    assert "is held" not in admin_browser.submit("Shut these users out").text
    assert active(site) == ["sam", "user7", "user8", "user9"]


def test_a_rebuilt_directory_takes_no_names_while_its_sync_is_held(site, slapd):
    dns = crowd(slapd, 6)
    slapd.sync()
    before = users_of(site)
    slapd.server.delete(*dns)
    crowd(slapd, 6)
    assert "held sync would shut out still has this name" in slapd.sync(succeeds=False)
    assert users_of(site) == before


def test_a_slow_sync_does_not_undo_what_a_login_has_learnt(site, slapd, monkeypatch):
    dana = slapd.add_user("dana")
    slapd.disable(dana)
    read, browsers = Reader.roster, []

    def meanwhile():
        slapd.enable(dana)
        slapd.add_group("dev", dana)
        browsers.extend(site.visitor().log_in(one) for one in (dana, slapd.add_entry("erik")))

    def read_slowly(reader, each_page):
        roster = read(reader, each_page)
        in_parallel([meanwhile])
        return roster

    monkeypatch.setattr(Reader, "roster", read_slowly)
    slapd.sync()
    assert [browser.logged_in for browser in browsers] == [True, True]
    assert groups_of(site, dana) == ["dev"]


@pytest.mark.both_databases
def test_one_worker_syncs_when_it_is_due(site, slapd, clock):
    def due():
        with site.context():
            return sync.run_if_due()

    slapd.add_entry("dana")
    assert sorted(in_parallel([due] * 4)) == [False, False, False, True]
    clock.advance(14 * 60)
    assert not due()
    clock.advance(60)
    assert due()
    with site.context():
        assert status.last_synced_at() == clock.now


def test_a_sync_that_another_has_overtaken_writes_nothing_more(site, slapd, monkeypatch):
    dana = slapd.add_entry("dana")
    slapd.add_entry("erik")
    read = Reader.roster

    def overtaken(reader, each_page):
        roster = read(reader, each_page)
        monkeypatch.undo()
        slapd.delete(dana)
        slapd.sync()
        return roster

    monkeypatch.setattr(Reader, "roster", overtaken)
    assert "taken over" in slapd.sync(succeeds=False)
    assert active(site) == ["erik"]


def test_a_name_that_cannot_be_used_is_reported_and_odd_text_is_cleaned(site, slapd):
    slapd.add_entry("a/b")
    slapd.add_entry("recovery_admin")
    slapd.add_entry("dana", displayName="Dana\r\n\x1b" + "x" * 200, mail="no address")
    assert slapd.sync().count("cannot be a user name") == 2
    [user] = users_of(site).values()
    assert (user["name"], user["email"]) == ("Dana " + "x" * 145, "")


def test_the_user_filter_narrows_and_computers_are_no_users(site, domain):
    dana, erik = domain.add_entry("dana", department="IT"), domain.add_entry("erik")
    computer = {"objectClass": "computer", "userAccountControl": 4096, "department": "IT"}
    name = f"{domain.unique('pc')}$"
    domain.server.add(ldif(f"cn=pc,{domain.people}", sAMAccountName=name, **computer))
    domain.attach(site, LDAP_USER_FILTER="department=IT")
    domain.sync()
    assert list(users_of(site)) == [dana.username]
    assert "incorrect" in site.visitor().give_password(erik).text

    admitted = domain.add_group("admitted", domain.add_group("team", erik))
    domain.attach(site, LDAP_USER_FILTER=f"(memberOf:1.2.840.113556.1.4.1941:={admitted})")
    domain.sync()
    assert active(site) == [erik.username]


def test_link_hands_over_an_account_with_its_second_step(site, slapd):
    local = site.add_user("dana", "admin", groups=["local"], enrolled=True)
    browser = site.visitor().log_in(local)
    entry = slapd.add_entry("dana", "the directory's own", displayName="Dana D.")
    slapd.add_group("dev", entry)
    assert "nidan directory link" in slapd.sync()
    assert "exactly one" in site.command("directory", "link", site.add_user("x").username).stderr

    assert site.command("directory", "link", "dana").exit_code == 0

    user = users_of(site)["dana"]
    assert (user["source"], user["role"], user["name"]) == ("directory", "admin", "Dana D.")
    assert user["groups"] == ["dev", "local"]
    assert not browser.logged_in
    assert "incorrect" in site.visitor().give_password(local).text
    assert site.visitor().log_in(replace(local, password=entry.password)).logged_in
    assert "clash" not in site.command("directory", "check").stdout
    assert "already" in site.command("directory", "link", "dana").stderr


def test_a_backup_carries_the_link_to_the_directory(site, slapd, new_site, tmp_path):
    dana = slapd.add_user("dana", groups=["dev"], enrolled=True)
    slapd.add_user("erik")
    site.command("user", "deactivate", "erik")
    assert site.command("backup", tmp_path / "backup").exit_code == 0
    restored = new_site()
    assert restored.command("restore", tmp_path / "backup").exit_code == 0
    slapd.attach(restored.start())

    assert "added 0, changed 0, shut out 0" in slapd.sync()
    assert users_of(restored) == users_of(site)
    slapd.rename(dana, "renamed")
    assert restored.visitor().give_password(dana).path == "/login/code"


def test_a_displaced_user_does_not_take_the_name_back(site, slapd):
    site.add_user("taken")
    old = slapd.add_user("dana")
    slapd.rename(old, "taken")
    slapd.server.change(old.dn, displayName="New Name")
    slapd.add_entry("dana", mail="new@example.org")
    assert "added 1" in slapd.sync()
    assert users_of(site)["dana"]["email"] == "new@example.org"


def test_a_start_or_an_end_time_shuts_out_in_every_spelling(site, slapd):
    """The clock stands at 2027-01-15 08:00 UTC."""
    times = [
        ("pwdEndTime", "20270115075959Z", False),
        ("pwdEndTime", "202701150759Z", False),
        ("pwdEndTime", "2027011507.9Z", False),
        ("pwdEndTime", "20270115160000+0900", False),
        ("pwdEndTime", "00000101000000Z", False),
        ("pwdEndTime", "2027011507-02", True),
        ("pwdStartTime", "2027011508.5Z", False),
        ("pwdStartTime", "202701151600+0900", True),
    ]
    for number, (name, time, _enabled) in enumerate(times):
        dn = slapd.add_entry(f"user{number}").dn
        change = f"{ldif(dn)[:-1]}changetype: modify\nreplace: {name}\n{name}: {time}\n"
        slapd.server.administer("ldapmodify", "-e", "relax", stdin=change)
    slapd.sync()
    assert active(site) == [f"user{number}" for number, row in enumerate(times) if row[2]]


def test_the_parts_of_a_name_come_from_the_directory(site, directory):
    dana = directory.add_user("dana")
    directory.server.change(dana.dn, sn="Scully", givenName="Dana")
    directory.sync()
    assert [(row.given_name, row.family_name) for row in site.rows(User)] == [("Dana", "Scully")]


def test_an_export_with_a_secret_enrolls_a_directory_user(site, directory, tmp_path):
    name = directory.add_user("dana").username
    (tmp_path / "a").write_text(
        f"username,name,source,totp_secret\n{name},X,directory,{'JBSWY3DP' * 4}\n"
    )
    assert (
        "does not update them: dana"
        in site.command("user", "import", tmp_path / "a", "--enroll", "--update").stderr
    )
    assert [(row.name == "X", bool(row.enrollment)) for row in site.rows(User)] == [(False, True)]
