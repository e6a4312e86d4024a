"""Directory groups: who is in them, what they are called, and what they open."""

from contextlib import closing

import pytest

from app.accounts import groups
from app.ldap import replicas
from app.store.models import Group
from tests.support.ldap_servers import ldif
from tests.support.listings import at_gate, groups_of, users_of


@pytest.fixture(params=["sync", "login"])
def notice(request, site):
    """The two ways in which Nidan learns of someone's groups must agree."""

    def learn(directory, person):
        directory.sync() if request.param == "sync" else site.visitor().log_in(person)
        return groups_of(site, person)

    return learn


def admit(site, *flags):
    site.command("app", "remove", "localhost")
    return site.command("app", "add", "localhost", "--allow-password-only", *flags)


def test_groups_nest_even_in_a_circle(directory, notice):
    dana = directory.add_entry("dana")
    dev = directory.add_group("dev", dana)
    everyone = directory.add_group("everyone", directory.add_group("staff", dev))
    directory.join(dev, everyone)
    directory.add_group("others", directory.add_entry("erik"))
    assert notice(directory, dana) == ["dev", "everyone", "staff"]

    directory.leave(dev, dana)
    assert notice(directory, dana) == []


def test_all_three_kinds_of_group_count_however_members_are_spelt(slapd, notice):
    dana = slapd.add_entry("dana")
    unique, posix = f"cn=unique,{slapd.groups}", f"cn=posix,{slapd.groups}"
    spelt = "UID=Dana, OU=People,dc=nidan,dc=test"
    slapd.server.add(
        ldif(unique, objectClass="groupOfUniqueNames", cn="unique", uniqueMember=spelt),
        ldif(posix, objectClass="posixGroup", cn="posix", gidNumber=7, memberUid=["dana", "x"]),
    )
    slapd.add_group("above", posix)
    assert notice(slapd, dana) == ["above", "posix", "unique"]


def test_the_primary_group_counts_and_the_domains_root_is_a_good_base(site, domain, notice):
    dana = domain.add_entry("dana")
    only_dana = f"(sAMAccountName={dana.username})"
    domain.attach(site, LDAP_BASE_DN=domain.server.base, LDAP_USER_FILTER=only_dana)
    assert notice(domain, dana) == ["Domain Users", "Users"]


def test_the_group_filter_narrows_but_members_still_pass_through(site, slapd, notice):
    dana = slapd.add_entry("dana")
    slapd.add_group("app-wiki", slapd.add_group("team", dana))
    slapd.attach(site, LDAP_GROUP_FILTER="(cn=app-*)")
    assert notice(slapd, dana) == ["app-wiki"]


def test_a_user_may_have_a_thousand_groups(site, slapd):
    dana = slapd.add_entry("dana")
    slapd.server.add(
        *(
            ldif(f"cn=g{n},{slapd.groups}", cn=f"g{n}", **slapd.group([dana.dn]))
            for n in range(1000)
        )
    )
    browser = site.visitor().log_in(dana)
    admit(site, "--group", "g999")
    assert len(at_gate(browser).headers["Remote-Groups"].split(",")) == 1000
    assert site.command("user", "edit", "dana", "--add-group", "local").exit_code == 0
    assert "changed 0, shut out 0" in slapd.sync()
    assert len(groups_of(site, dana)) == 1001


def test_a_group_may_pass_1500_members(site, slapd):
    dana = slapd.add_entry("dana")
    slapd.add_group("all", *(f"uid=left{n},{slapd.people}" for n in range(1600)), dana)
    slapd.sync()
    assert groups_of(site, dana) == ["all"]


def test_members_that_come_in_ranges_are_all_read(site, domain):
    """Windows sends a range unasked past 1,500 members. Samba sends one only when asked."""
    people = [domain.add_entry(name) for name in ("one", "two", "three")]
    domain.add_group("all", *people)
    with site.context(), closing(replicas.connect(domain.server.url)) as connection:
        replicas.bind_service(connection)
        [row] = connection.search(domain.groups, "(cn=all)", ["member;range=0-0"])
    assert sorted(map(str.lower, row.texts("member"))) == sorted(p.dn.lower() for p in people)


def test_a_comma_in_a_name_never_splits_it(site, slapd, admin_browser):
    dana = slapd.add_user("dana", groups=["sales,EMEA", "admin,x"])
    site.add_user("local", groups=["admin"])
    browser = site.visitor().log_in(dana)

    admit(site, "--group", "admin")
    assert at_gate(browser).status == 403
    for spelling in ("sales,EMEA", '"SALES,emea"', "other, sales,EMEA"):
        admit(site, "--group", spelling)
        assert at_gate(browser).status == 200, spelling
    sent = at_gate(browser).headers["Remote-Groups"].split(",")
    assert len(sent) == 2
    assert not {"admin", "sales"} & set(sent)

    for path in ("/admin/users", "/admin/apps"):
        assert '"sales,EMEA"' in admin_browser.get(path).text
    [app] = site.contents()["apps"]
    admin_browser.get(f"/admin/apps/{app.id}")
    admin_browser.submit("Save")
    assert {row.group_key for row in site.contents()["app_groups"]} == {"other", "sales,emea"}

    site.add_user("another", groups=["x"])
    assert "double quotes" in admit(site, "--group", "admin,x").stderr
    assert "no group named" in admit(site, "--group", '"sales,APAC"').stderr


def test_a_list_of_odd_names_reads_back_as_the_same_groups(site):
    names = ['"', '"a", "b"', 'say "hi"', "a;b", "営業、東京", ",", "x" * 100, "plain"]
    with site.context():
        text = groups.listed(Group(name=name) for name in names)
        assert list(groups.parse([text]).values()) == list(groups.split([text]).values()) == names


def test_a_directory_group_can_be_enforced(site, slapd, admin_browser):
    dana = slapd.add_user("dana", groups=["sales,EMEA"])
    admin_browser.get("/admin/settings")
    admin_browser.submit("Save settings", groups="sales,EMEA")
    assert "are saved" in admin_browser.submit("Save settings").text

    erik = slapd.add_entry("erik")
    slapd.join(f"cn=sales\\,EMEA,{slapd.groups}", erik)
    for person in (dana, erik):
        assert site.visitor().give_password(person).path == "/login/enroll"


def test_two_groups_of_one_name_are_kept_apart_and_reported(site, slapd):
    dana, erik = slapd.add_entry("dana"), slapd.add_entry("erik")
    slapd.add_group("dev", dana)
    slapd.sync()
    slapd.add_group("dev", erik, under=slapd.add_unit("tokyo"))

    site.visitor().log_in(erik)
    assert "Another group in the directory has this name" in slapd.sync()
    assert (groups_of(site, dana), groups_of(site, erik)) == (["dev"], ["dev (tokyo)"])


def test_a_local_group_of_that_name_is_taken_over_only_on_an_admins_word(
    site, slapd, admin_browser
):
    local = site.add_user("local", groups=["dev"])
    admit(site, "--group", "dev")
    dana = slapd.add_user("dana", groups=["dev"])
    browser = site.visitor().log_in(dana)
    assert at_gate(browser).status == 403
    assert "the directory's is called dev (groups)" in admin_browser.get("/admin/directory").text

    assert not admin_browser.submit("Hand over").soup.select("#clashes")
    assert at_gate(browser).status == 200
    assert "clash" not in slapd.sync()
    assert (groups_of(site, dana), groups_of(site, local)) == (["dev"], [])


@pytest.mark.both_databases
def test_a_renamed_group_keeps_its_apps_even_in_a_swap(site, slapd):
    dana = slapd.add_user("dana", groups=["one"])
    slapd.add_user("erik", groups=["two"])
    admit(site, "--group", "one")
    for old, new in (("one", "between"), ("two", "one"), ("between", "two")):
        slapd.server.move(f"cn={old},{slapd.groups}", f"cn={new}")
    slapd.sync()
    assert at_gate(site.visitor().log_in(dana)).headers["Remote-Groups"] == "two"


def test_a_deleted_group_opens_its_app_to_no_one_nor_to_a_new_group_of_its_name(site, slapd):
    dana = slapd.add_user("dana", groups=["dev", "unused", "staff"])
    admit(site, "--group", "dev")
    browser = site.visitor().log_in(dana)
    slapd.server.delete(f"cn=dev,{slapd.groups}", f"cn=unused,{slapd.groups}")
    slapd.add_group("dev", dana)
    slapd.sync()
    assert at_gate(browser).status == 403
    assert [row.key for row in site.contents()["groups"]] == ["dev", "dev (groups)", "staff"]

    assert site.command("directory", "link", "--group", "dev").exit_code == 0
    assert at_gate(browser).status == 200


def test_admins_choose_local_groups_and_the_directory_its_own(site, slapd, admin_browser):
    dana = slapd.add_user("dana", groups=["sales,EMEA"])
    slapd.add_user("erik", groups=["dev"])
    admin_browser.get(f"/admin/users/{dana.id}")
    assert "saved" in admin_browser.submit("Save", groups="local").text
    slapd.sync()
    site.visitor().log_in(dana)
    assert groups_of(site, dana) == ["local", "sales,EMEA"]

    before = users_of(site)
    for arguments in (
        ("edit", "dana", "--add-group", "dev"),
        ("edit", "erik", "--remove-group", "dev"),
        ("add", "new", "--group", "dev", "--password-stdin"),
    ):
        refused = site.command("user", *arguments, stdin=dana.password)
        assert "The directory decides who is in dev" in refused.stderr
    assert users_of(site) == before


def test_a_distribution_group_passes_no_one_on_to_a_security_group(site, domain):
    dana = domain.add_entry("dana")
    news, payroll = domain.unique("news"), domain.unique("payroll")
    mailing = f"cn={news},{domain.groups}"
    domain.server.add(ldif(mailing, objectClass="group", groupType=2, member=dana.dn))
    [sid] = domain.server.values(domain.add_group(payroll, mailing), "objectSid")
    token = domain.server.values(dana.dn, "tokenGroups")
    assert token
    assert sid not in token, "The directory itself grants nothing"
    domain.sync()
    assert payroll not in groups_of(site, dana)


def test_a_login_and_the_sync_agree_on_a_unique_member_with_a_number(site, slapd):
    dana = slapd.add_entry("dana")
    member = {"objectClass": "groupOfUniqueNames", "uniqueMember": f"{dana.dn}#'0101'B"}
    slapd.server.add(ldif(f"cn=ops,{slapd.groups}", cn="ops", **member))
    slapd.sync()
    after_sync = groups_of(site, dana)
    site.visitor().log_in(dana)
    assert groups_of(site, dana) == after_sync


def test_a_member_that_is_another_entry_gives_no_group(site, slapd):
    """To slapd these are two names; the first is outside the filter."""
    slapd.attach(site, LDAP_USER_FILTER="(&(objectClass=person)(mail=*))")
    other = slapd.add_entry("straße", mail=[])
    dana = slapd.add_entry("strasse")
    slapd.add_group("ops", other)
    slapd.add_group("staff", dana)
    slapd.sync()
    assert groups_of(site, dana) == ["staff"]
