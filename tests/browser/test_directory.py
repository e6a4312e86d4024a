"""From the settings to a guarded app and out again, with a directory's password."""

import json

import pytest

from tests.support import proxies
from tests.support.directories import openldap  # noqa: F401
from tests.support.ldap_servers import ldif
from tests.support.programs import free_port, wait_until


@pytest.fixture
def slapd(site, openldap):  # noqa: F811
    return openldap.attach(site)


def test_a_nested_group_opens_an_app_until_the_account_is_disabled(
    site, slapd, serve, open_tab, echo_app, tmp_path, clock, request
):
    dana = slapd.add_entry("dana")
    slapd.add_group("staff", slapd.add_group("dev", dana))
    assert site.command("directory", "check").exit_code == 0
    port = free_port()
    server = serve(
        site,
        BASE_URL=f"http://login.nidan.test:{port}",
        COOKIE_DOMAIN="nidan.test",
        TRUSTED_PROXIES="127.0.0.1",
        ENFORCEMENT="everyone",
    )
    proxy = proxies.nginx(tmp_path / "nginx", port, False, "", server.port, echo_app.port)
    request.addfinalizer(proxy.kill)
    wait_until(lambda: site.events("directory_synced"))
    site.command("app", "add", "wiki.nidan.test", "--group", "staff")

    tab, wiki = open_tab(server.base_url), f"http://wiki.nidan.test:{port}/page"
    tab.go(wiki)
    tab.log_in(dana)
    dana.secret = tab.scan().secret
    tab.type_in(code=dana.code())
    tab.save_key()
    assert tab.page.url == wiki
    assert dict(json.loads(tab.text)["headers"])["Remote-Groups"] == "dev,staff"
    tab.go("/profile")
    tab.inspect("profile-of-a-directory-user")

    slapd.disable(dana)
    clock.advance(15 * 60)
    wait_until(lambda: site.events("user_deactivated"))
    tab.go(wiki)
    assert tab.path == "/login"


def test_the_directorys_page_is_clean_in_both_languages(site, slapd, serve, open_tab, sysadmin):
    dana = slapd.add_user("dana", groups=["sales,EMEA"], displayName="Dana Danda")
    site.add_user("erik", groups=["dev"])
    slapd.add_group("dev", slapd.add_entry("erik"))
    dns = {f"user{n}": f"uid=user{n},{slapd.people}" for n in range(6)}
    slapd.server.add(*(ldif(dn, **slapd.account(name, "x")) for name, dn in dns.items()))
    slapd.sync()
    slapd.server.delete(*dns.values())
    slapd.sync(succeeds=False)
    server = serve(site)

    for look in ({"language": "en"}, {"language": "ja", "dark": True, "width": 320}):
        tab = open_tab(server.base_url, **look)
        tab.go("/profile/two-step/unlock?next=/admin/directory")
        tab.log_in(sysadmin)
        tab.type_in(code=sysadmin.next_code())
        tab.type_in(name="dana@example.org")
        assert tab.shows("A sync is held")
        assert "Dana Danda" in tab.text
        tab.inspect("directory")
        tab.go(f"/admin/users/{dana.id}")
        tab.inspect("directory-user")
    tab.go("/admin/directory")
    tab.press("Shut these users out")
    assert tab.shows("The sync is done.")
    slapd.server.stop()
    tab.press("Sync now")
    assert tab.shows("Fails")
    tab.inspect("directory-down")


@pytest.mark.parametrize("look", [{}, {"language": "ja", "dark": True, "width": 320}])
def test_an_expired_password_and_an_admins_help(site, slapd, serve, open_tab, sysadmin, look):
    slapd.attach(site, LDAP_PASSWORD_CHANGE=True, LDAP_PASSWORD_URL="https://example.org/reset")
    site.add_user("lena", groups=["dev"])
    dana, erik = slapd.add_user("dana", groups=["dev"], enrolled=True), slapd.add_user("erik")
    slapd.demand_new_password(dana)
    tab = open_tab(serve(site).base_url, **look)
    tab.go("/login")
    for _typo in range(3):
        tab.type_in(username="erik", password="typo")
    tab.inspect("stopped-to-spare-the-directory")

    tab.log_in(dana)
    tab.inspect("directory-password-at-login")
    tab.type_in(current_password=dana.password, password="a new one at last")
    assert tab.shows("Your password is changed.")

    slapd.server.change(slapd.server.policy, pwdMaxAge=10**9, pwdGraceAuthNLimit=3)
    slapd.stamp_password(dana, "19800101000000Z")
    tab.press("Log out")
    tab.go("/login?next=/profile/sessions")
    tab.type_in(username="dana", password="a new one at last")
    tab.type_in(code=dana.next_code())
    tab.inspect("directory-password-warning")
    tab.press("Continue")
    assert tab.path == "/profile/sessions"

    tab.press("Log out")
    tab.log_in(sysadmin)
    tab.go("/profile/two-step/unlock?next=/admin/overview")
    tab.type_in(code=sysadmin.next_code())
    tab.inspect("overview-with-directory-troubles")
    tab.go("/admin/directory")
    tab.page.click("#clashes summary")
    tab.inspect("hand-over")
    tab.go(f"/admin/users/{erik.id}")
    tab.inspect("stopped-user")
    tab.press("Allow one try")
    assert site.visitor().log_in(erik).logged_in
