"""Odd answers, lost answers, bad replicas, and a service password that has gone wrong."""

import re
import subprocess
from dataclasses import replace

import pytest

from app.accounts.ldap import service
from app.ldap.connection import Connection
from tests.support.ldap_relay import answer, lose_answer
from tests.support.ldap_servers import SERVICE_PASSWORD, ldif
from tests.support.listings import users_of
from tests.support.programs import ROOT, in_parallel, require


def status(site, person, **changes):
    return site.visitor().give_password(replace(person, **changes)).status


@pytest.mark.parametrize(
    ("code", "control", "said"),
    [
        (0, "30 84 00 00 00 0e a0 84 00 00 00 05 80 03 0d 2f 00 81 01 02", "must be changed"),
        (49, "30 84 00 00 00 03 81 01 00", "has expired"),
        (0, "30 05 a0 03 81 01 00", "will not accept it again"),
        (0, "30 03 81 01 01", "incorrect"),
        (0, "30 84 00 00 00 0e a0 84", "cannot be reached"),
        (0, "30 03 81 01 02 00", "cannot be reached"),
        (0, "04 00", "cannot be reached"),
    ],
)
def test_the_policy_control_is_decoded_or_refused(site, slapd, relay_to, code, control, said):
    dana, visitor = slapd.add_entry("dana"), site.visitor()
    relay_to(slapd).binds[dana.dn] = answer(code, control=control)
    assert said in visitor.give_password(dana).text
    assert visitor.logged_in == ("accept" in said)


@pytest.mark.parametrize("code", [51, 52])
def test_a_busy_server_has_counted_nothing(site, slapd, relay_to, code):
    dana, relay = slapd.add_entry("dana"), relay_to(slapd)
    relay.binds[dana.dn] = answer(code)
    assert [status(site, dana) for _try in range(4)] == [503] * 4
    relay.binds.clear()
    assert site.visitor().log_in(dana).logged_in


@pytest.mark.parametrize("server", ["slapd", "ds389"])
@pytest.mark.parametrize("typed", ["right", "wrong"])
def test_after_a_lost_answer_the_servers_count_tells(site, relay_to, clock, request, server, typed):
    directory = request.getfixturevalue(server)
    dana, relay = directory.add_entry("dana"), relay_to(directory)
    relay.binds[dana.dn] = lose_answer
    password = dana.password if typed == "right" else "wrong"
    assert [status(site, dana, password=password) for _try in range(4)] == [503] * 4
    relay.binds.clear()
    clock.advance(60)
    assert status(site, dana, password=password) == (200 if typed == "right" else 429)
    assert directory.server.accepts(dana.dn, dana.password)


def test_a_lost_answer_counts_where_the_servers_count_is_hidden(site, slapd, relay_to, clock):
    slapd.server.hide("attrs=pwdFailureTime")
    dana = slapd.add_entry("dana")
    relay_to(slapd).binds[dana.dn] = lose_answer
    for _try in range(4):
        status(site, dana, password="wrong")
        clock.advance(60)
    assert slapd.failures(dana) == 2


def test_active_directorys_hidden_count_is_not_taken_for_none(site, domain):
    with site.context():
        # Only accounts have the attribute, so this entry looks like one that hides it.
        counts = service.ask(lambda reader: [reader.dialect.count(domain.people)])
    assert counts == [None]


@pytest.mark.parametrize("fault", ["empty", "no base", "unavailable", "busy at the user's bind"])
def test_logins_and_the_sync_go_on_to_the_next_replica(site, slapd, relay_to, fault):
    dana, relay = slapd.add_entry("dana"), relay_to(slapd, slapd.server.url)
    rules, dn, code = {
        "empty": (relay.binds, slapd.server.reader, 49),
        "no base": (relay.searches, slapd.base, 32),
        "unavailable": (relay.searches, slapd.base, 52),
        "busy at the user's bind": (relay.binds, dana.dn, 51),
    }[fault]
    rules[dn] = answer(code)
    for _login in range(4):
        assert site.visitor().log_in(dana).logged_in
        slapd.sync()


def test_a_password_whose_answer_was_lost_goes_to_no_other_replica(site, slapd, relay_to):
    dana = slapd.add_entry("dana")
    relay_to(slapd, slapd.server.url).binds[dana.dn] = lose_answer
    assert (status(site, dana, password="wrong"), slapd.failures(dana)) == (503, 1)
    assert site.visitor().log_in(dana).logged_in


@pytest.mark.parametrize("replicas", [1, 3])
def test_strangers_do_not_lock_the_service_account(site, slapd, admin_browser, clock, replicas):
    server, dana = slapd.server, slapd.add_user("dana")
    urls = [server.url, server.url.replace("127.0.0.1", "localhost"), server._admin_url()]
    slapd.attach(site, LDAP_URL=" ".join(urls[:replicas]))
    server.change(server.reader, userPassword="A-new-one-2")
    for _minute in range(4):
        assert in_parallel([lambda: status(site, dana)] * 6) == [503] * 6
        assert "not tried again" in admin_browser.get("/admin/directory").text
        site.start().do_chores()
        clock.advance(61)
    assert len(server.values(server.reader, "pwdFailureTime")) == 2

    server.change(server.reader, pwdReset=[])
    slapd.attach(site, LDAP_BIND_PASSWORD="A-new-one-2")
    assert site.visitor().log_in(dana).logged_in


def test_a_service_password_that_works_again_is_noticed(site, slapd, relay_to, clock):
    dana, relay = slapd.add_entry("dana"), relay_to(slapd)
    for refusals, way_out in (
        (1, lambda: None),
        (2, lambda: clock.advance(1800)),
        (2, lambda: site.command("directory", "check")),
    ):
        relay.binds[slapd.server.reader] = answer(49)
        for _try in range(refusals):
            assert status(site, dana) == 503
            clock.advance(61)
        relay.binds.clear()
        way_out()
        assert site.visitor().log_in(dana).logged_in


def test_check_says_that_the_service_password_has_expired(site, slapd, relay_to):
    relay_to(slapd).binds[slapd.server.reader] = answer(49, "error, data 532, v4563")
    assert "That password has expired" in site.command("directory", "check").stdout


def test_an_unknown_name_gets_the_same_answer_whatever_the_server_says(site, slapd, relay_to):
    dana = slapd.add_entry("dana")
    relay_to(slapd).binds[f"cn=nidan-unknown-name,{slapd.base}"] = answer(64)
    for name in ("dana", "nobody"):
        typed = replace(dana, username=name, password="wrong")
        assert "incorrect" in site.visitor().give_password(typed).text


def test_a_refused_root_dse_stops_nothing(site, slapd, relay_to):
    dana, relay = slapd.add_entry("dana"), relay_to(slapd)
    for code in (50, 53):
        relay.searches[""] = answer(code)
        assert site.visitor().log_in(dana).logged_in
        slapd.sync()


@pytest.mark.parametrize(
    ("limits", "whole"),
    [
        ("size.pr=100", True),
        ("size=1000 size.prtotal=disabled", True),
        ("size=100 size.prtotal=disabled", False),
    ],
)
def test_small_pages_or_none_work_but_a_cut_off_result_does_not(site, slapd, limits, whole):
    people = (f"user{number}" for number in range(120))
    slapd.server.add(*(ldif(f"uid={n},{slapd.people}", **slapd.account(n, "x")) for n in people))
    slapd.server.reconfigure(f'limits dn.exact="{slapd.server.reader}" {limits}')
    assert site.visitor().log_in(slapd.add_entry("dana")).logged_in
    slapd.sync(succeeds=whole)
    assert len(users_of(site)) == (121 if whole else 1)


def test_a_client_certificate_and_an_anonymous_search(site, slapd):
    server, dana = slapd.server, slapd.add_entry("dana")
    demand = f"TLSCACertificateFile {server.ca_file}\nTLSVerifyClient demand"
    server.reconfigure("access to * by * read", demand)
    slapd.settings |= {"LDAP_BIND_DN": "", "LDAP_BIND_PASSWORD": ""}
    slapd.attach(site)
    assert status(site, dana) == 503
    files = {"LDAP_CERT_FILE": "client.pem", "LDAP_KEY_FILE": "client.key"}
    slapd.attach(site, **{name: str(server.folder / file) for name, file in files.items()})
    assert site.visitor().log_in(dana).logged_in
    assert "The search is anonymous" in site.command("directory", "check").stdout
    half = site.command("directory", "check", LDAP_BIND_PASSWORD=SERVICE_PASSWORD)
    assert "LDAP_BIND_DN must be set" in half.stderr


def test_the_time_out_is_a_setting(site, slapd, relay_to, monkeypatch):
    dana, waits = slapd.add_entry("dana"), []
    slapd.settings["LDAP_TIMEOUT_SECONDS"] = 1
    relay_to(slapd).binds[dana.dn] = lambda *_: b""
    allow = Connection.allow
    monkeypatch.setattr(Connection, "allow", lambda own, n: allow(own, waits.append(n) or n))
    assert (status(site, dana), waits) == (503, [1])


def test_the_manuals_example_loads(tmp_path):
    manual = (ROOT / "docs/directory.md").read_text()
    [example] = re.findall(
        r"```\n(.*?overlay ppolicy.*?)```", manual.rpartition("In `slapd.conf`")[2], re.S
    )
    schemas = ("core", "cosine", "inetorgperson", "nis")
    config = "".join(f"include /etc/ldap/schema/{name}.schema\n" for name in schemas)
    config += "modulepath /usr/lib/ldap\n" + example.replace("/var/lib/ldap", str(tmp_path))
    (tmp_path / "slapd.conf").write_text(config)
    first = ldif("dc=example,dc=org", objectClass="domain", dc="example")
    load = [require("slapadd"), "-f", tmp_path / "slapd.conf"]
    assert subprocess.run(load, input=first.encode(), check=False).returncode == 0
