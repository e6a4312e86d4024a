"""Ids, states and groups as 389 Directory Server, FreeIPA and POSIX accounts have them."""

from dataclasses import replace

import pytest

from app.primitives.clock import DAY
from app.store.database import db, transaction
from app.store.models import Group, User
from tests.support.ldap_servers import ldif
from tests.support.listings import users_of
from tests.support.programs import in_parallel

POSIX = {"uidNumber": 1000, "homeDirectory": "/home/x"}
PAST, FUTURE = "20200101000000Z", "20990101000000Z"


def active(site):
    return [name for name, user in users_of(site).items() if user["active"]]


def add_posix(directory, name, gid=100, **shadow):
    kinds = ["inetOrgPerson", "posixAccount", "shadowAccount"]
    return directory.add_entry(name, objectClass=kinds, gidNumber=gid, **POSIX, **shadow)


def with_kerberos(ds389):
    names = ("krbPasswordExpiration", "krbPrincipalExpiration", "krbLastPwdChange", "ipaUniqueID")
    time = "SYNTAX 1.3.6.1.4.1.1466.115.121.1.15"
    ds389.server.change(
        "cn=schema", "add", attributeTypes=[f"( {n}-oid NAME '{n}' {time} )" for n in names]
    )
    return {"objectClass": ["inetOrgPerson", "extensibleObject"]}


@pytest.mark.parametrize("attribute", ["cn", "uid"])
def test_users_and_groups_do_not_share_ids(site, slapd, attribute):
    slapd.attach(site, LDAP_ATTRIBUTES=f"id={attribute}")
    slapd.add_group("admins", slapd.add_group("dev", slapd.add_entry("dana")))
    newcomer = slapd.add_entry("dev")
    for step in (slapd.sync, lambda: site.visitor().log_in(newcomer)):
        step()
        groups = {name: user["groups"] for name, user in users_of(site).items()}
        assert groups == {"dana": ["admins", "dev"], "dev": []}


def test_those_who_are_linked_by_entryuuid_stay_so(site, ds389):
    early = ds389.add_user("early")
    ds389.server.stop()
    ds389.server.start()  # Its plug-in gives an entryUUID only from the second start on.
    dana = ds389.add_user("dana", groups=["dev"], enrolled=True)
    assert ds389.server.values(early.dn, "entryUUID") == []
    with site.context(), transaction():
        for row, dn in (
            (db.session.get(User, dana.id), dana.dn),
            (db.session.get(Group, "dev"), f"cn=dev,{ds389.groups}"),
        ):
            assert row.directory_id == ds389.server.values(dn, "nsUniqueId")[0].hex()
            row.directory_id = ds389.server.values(dn, "entryUUID")[0].hex()
    before = users_of(site)
    assert site.visitor().log_in(dana).logged_in
    assert site.visitor().log_in(early).unlock(early).unlocked
    assert "(changed 0)" in ds389.sync()
    assert users_of(site) == before


def test_389_ends_older_sessions_by_its_own_stamp(site, ds389):
    dana = ds389.add_user("dana")
    browser = site.visitor().log_in(dana)
    ds389.server.change(dana.dn, userPassword="another password")
    ds389.sync()
    assert not browser.logged_in


def test_389_is_spared_even_if_its_policy_is_hidden(site, ds389, clock):
    clock.move_to(ds389.server.now())
    ds389.server.change("cn=config", aci=[])
    dana = ds389.add_entry("dana")
    for name in ("dana", "nobody"):
        typed = replace(dana, username=name, password="wrong")
        in_parallel([lambda typed=typed: site.visitor().give_password(typed)] * 4)
        assert [site.visitor().give_password(typed).status for _try in range(2)][-1] == 429
    assert ds389.failures(dana) == 2
    assert "LDAP_LOCKOUT_FAILURES" in site.command("directory", "check").stdout


def test_kerberos_times_are_heeded(site, ds389):
    kinds = with_kerberos(ds389)
    times = {"krbPasswordExpiration": FUTURE, "krbPrincipalExpiration": FUTURE}
    dana, erik = (ds389.add_user(name, **kinds, **times) for name in ("dana", "erik"))
    assert "expire" not in site.visitor().give_password(dana).text
    ds389.server.change(dana.dn, krbPasswordExpiration="20270120000000Z")
    assert "expires at 2027-01-20" in site.visitor().give_password(dana).text
    ds389.server.change(dana.dn, krbPasswordExpiration=PAST)
    ds389.server.change(erik.dn, krbPrincipalExpiration=PAST)
    visitor = site.visitor()
    assert "Your password has expired" in visitor.give_password(dana).text
    assert not visitor.logged_in
    ds389.sync()
    assert active(site) == ["dana"]


def test_freeipa_shows_an_id_and_a_stamp_of_its_own(site, ds389):
    kinds = with_kerberos(ds389)
    ds389.server.hide("nsUniqueId || pwdUpdateTime")
    dana = ds389.add_user("dana", **kinds, ipaUniqueID=PAST, krbLastPwdChange=PAST)
    browser = site.visitor().log_in(dana)
    ds389.server.change(dana.dn, krbLastPwdChange=FUTURE)
    ds389.sync()
    assert not browser.logged_in


def test_a_posix_accounts_primary_group_counts(site, slapd):
    dana, _other = add_posix(slapd, "dana", gid=500), add_posix(slapd, "erik")
    dn = f"cn=ops,{slapd.groups}"
    slapd.server.add(ldif(dn, objectClass="posixGroup", cn="ops", gidNumber=500))
    slapd.add_group("staff", dn)
    site.visitor().log_in(dana)
    assert users_of(site)["dana"]["groups"] == ["ops", "staff"]
    slapd.sync()
    assert [user["groups"] for user in users_of(site).values()] == [["ops", "staff"], []]


def test_an_aged_posix_account_is_shut_out_after_its_last_day(site, slapd, clock):
    today = int(clock.now // DAY)
    for name, last_change, inactive in (("aged", today - 97, 7), ("off", 1, -1), ("new", 0, 7)):
        add_posix(slapd, name, shadowLastChange=last_change, shadowMax=90, shadowInactive=inactive)
    slapd.sync()
    assert active(site) == ["aged", "new", "off"]
    clock.advance(DAY)
    slapd.sync()
    assert active(site) == ["new", "off"]


@pytest.mark.parametrize(
    ("server", "attribute", "value"),
    [
        ("slapd", "pwdAccountLockedTime", "000001010000Z"),
        ("slapd", "shadowExpire", 1000),
        ("ds389", "nsAccountLock", "true"),
    ],
)
def test_a_hidden_attribute_lets_no_leaver_in(site, request, server, attribute, value):
    directory = request.getfixturevalue(server)
    left, back, _staying = (add_posix(directory, name) for name in ("left", "back", "staying"))
    directory.sync()
    never = add_posix(directory, "never")
    for person in (left, back, never):
        directory.server.change(person.dn, **{attribute: value})
    directory.sync()
    directory.server.change(back.dn, **{attribute: []})
    directory.sync()
    assert active(site) == ["back", "staying"]

    directory.server.hide(f"attrs={attribute}" if server == "slapd" else attribute)
    assert f"may not read {attribute.lower()}" in directory.sync(succeeds=False)
    for person in (left, never):
        site.visitor().give_password(person)
    assert active(site) == ["back", "staying"]
    assert site.visitor().log_in(back).logged_in


def test_a_mass_return_waits_for_an_admin(site, slapd, admin_browser):
    people = [slapd.add_entry(f"user{number}") for number in range(7)]
    slapd.sync()
    for person in people[1:]:
        slapd.disable(person)
    slapd.sync("--force")
    for person in people[1:]:
        slapd.enable(person)
    slapd.sync(succeeds=False)
    assert site.visitor().give_password(people[1]).status == 503
    assert "look active again" in admin_browser.get("/admin/overview").text
    admin_browser.get("/admin/directory")
    admin_browser.submit("Let these users in")
    assert site.visitor().log_in(people[1]).logged_in
    slapd.sync()


@pytest.mark.parametrize("first", ["login", "sync"])
def test_a_disabled_entry_does_not_keep_its_name_from_a_successor(site, slapd, first):
    old = slapd.add_user("dana", enrolled=True)
    slapd.disable(old)
    slapd.move(old, "uid=dana", slapd.add_unit("former"))
    new = slapd.add_entry("dana", "the successor's password")
    if first == "sync":
        slapd.sync()
    assert site.visitor().log_in(new).logged_in
    assert "clash" not in slapd.sync()
    found = [(name[:5], u["active"], u["enrolled"]) for name, u in users_of(site).items()]
    assert found == [("dana", True, False), ("dana~", False, True)]
