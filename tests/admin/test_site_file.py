"""The site as a file, and the auditor's answers."""

import base64
import json
import random

import pytest
import yaml

from app.primitives.clock import DAY
from tests.support import doors
from tests.support.authenticator import Authenticator
from tests.support.programs import wait_until
from tests.support.relying_party import RelyingParty

SECRET = "9f2c41d7be0a6385c7e19b4d20fa8c63d51e07b9"
FULL = """
groups: [007, "no", 開発 部]
apps:
- host: "*.example.org"
  groups: [007]
- host: Wiki.example.org
  name: 社内 Wiki
  url: https://wiki.example.org/start
  groups: [ops, no]
  require_passkey: yes
  fresh_minutes: 30
  allow_preflight: true
  public_paths: [/health]
clients:
- name: Grafana
  client_id: grafana-prod
  secret_file: grafana.secret
  redirect_uris: [https://grafana.example.net/callback]
  logout_redirect_uris: [https://grafana.example.net/]
  backchannel_logout_uri: https://grafana.example.net/out
  groups: [ops]
  scopes: [email]
  max_days: 30
- name: CLI
  public: true
  redirect_uris: [http://127.0.0.1/cb]
  allow_password_only: true
settings:
  enforcement: {level: off, groups: [ops], starts: 2031-04-01}
  passkeys: {admins: true, groups: [開発 部], starts: 2031-05-01}
  trusted_browser_days: 7
  retention_days: 400
  basic_auth: {users: [bot], paths: [/rest/api/*], warn: false}
"""


@pytest.fixture
def site_settings():
    return doors.SETTINGS


@pytest.fixture
def apply(site, tmp_path):
    (tmp_path / "grafana.secret").write_text(f"{SECRET}\n")

    def run(text, *flags, to=site):
        (tmp_path / "site.yml").write_text(text)
        return to.command("site", "apply", tmp_path / "site.yml", *flags)

    return run


def exported(site):
    return site.command("site", "export").stdout


@pytest.mark.both_databases
def test_an_export_builds_the_same_site_and_a_second_run_does_nothing(site, new_site, apply):
    assert apply(FULL).exit_code == 0
    text, other = exported(site), new_site()
    assert (SECRET in text, yaml.safe_load(text)["groups"]) == (
        False,
        ["007", "no", "ops", "開発 部"],
    )
    made = json.loads(apply(text, "--json", to=other).stdout)
    assert (exported(other), list(made["secrets"])) == (text, ["Grafana"])
    with site.unchanged():
        for again in (FULL, text):
            assert json.loads(apply(again, "--json", "--prune").stdout)["changed"] == []
    fields = {"client_id": "grafana-prod", "client_secret": SECRET, "token": "x"}
    assert site.visitor().request("POST", "/oidc/introspect", data=fields).json == {"active": False}


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("  url:", "  uri:", "Line 8: Unknown key 'uri'"),
        ("minutes: 30", "minutes: soon", "Line 11, fresh_minutes: Enter a whole number"),
        ("passkey: yes", "passkey: maybe", "Line 10: Expected true or false"),
        ("  groups: [ops, no]\n", "", "Line 6: `groups` is left out"),
        ("[ops, no]", "", "Line 9: Expected a list"),
        ("[ops, no]", '[" "]', "Line 9: This must not be empty"),
        ("  max_days: 30", "  groups: []", "Line 23: The key groups is here twice"),
        ('"*.example.org"', "*.example.org", "Line 4: This is not YAML"),
        ('"*.example.org"', "wiki.example.org", "Line 6: The file names this app twice"),
        ("grafana.secret", "weak", "Line 17, secret_file: That secret is weak"),
        ("grafana.secret", "!vault x", "Line 17: Tags"),
        ("groups: [ops], starts", "groups: [oops], starts", "Line 29, groups: There is no group"),
        ("days: 400", "days: 0", "Line 32, retention_days"),
    ],
)
def test_a_mistake_is_refused_by_its_line_and_changes_nothing(
    site, apply, tmp_path, old, new, told
):
    apply(FULL)
    (tmp_path / "weak").write_text("password" * 5)
    with site.unchanged():
        result = apply(FULL.replace("社内", "Other").replace(old, new))
    assert (result.exit_code, told in result.stderr) == (1, True), result.stderr


def test_what_is_not_named_stays_unless_pruned(site, apply):
    apply(FULL)
    small = "apps: [{host: wiki.example.org, groups: []}]"
    assert apply(small).stdout == 'app wiki.example.org: groups ["no", "ops"] → []\nChanged: 1.\n'
    apply(small, "--prune")
    left = yaml.safe_load(exported(site))
    assert (left["groups"], left["clients"]) == (["ops", "開発 部"], [])
    assert [(app["host"], app["require_passkey"]) for app in left["apps"]] == [
        ("wiki.example.org", False)
    ]


def test_a_check_answers_in_people(site, apply):
    site.add_user("ann", groups=["a"], enrolled=True), site.add_user("bob", groups=["b"])
    apply("apps: [{host: '*.example.org', groups: [a]}]")
    text = "apps: [{host: pay.example.org, groups: [b], allow_password_only: true}]\n"
    with site.unchanged():
        said = apply(text + "settings: {enforcement: {level: everyone}}", "--check").stdout
    assert "pay.example.org: 1 lose it, 1 gain it\nWould newly have to enroll: 1 (bob)" in said


def test_the_report_the_check_and_the_gate_agree(site, apply):
    chance, browsers, hosts = random.Random(29), {}, ["wiki", "pay", "git"]
    for number in range(9):
        person = site.add_user(
            f"u{number}", groups=chance.sample("abc", chance.randrange(3)), enrolled=number % 3 == 1
        )
        by_passkey = number % 3 == 2
        browsers[person.username] = (
            Authenticator(site).set_up(site, person)
            if by_passkey
            else site.visitor().log_in(person)
        )
    site.command("user", "deactivate", "u8")

    def at_gate():
        return {
            (f"{app}.example.org", name)
            for app in hosts
            for name, one in browsers.items()
            if doors.auth_request(one, app) == 200
        }

    seen = []
    for _ in range(20):
        apps = [
            {
                "host": f"{host}.example.org",
                "groups": chance.sample("abc", chance.randrange(3)),
                "allow_password_only": chance.random() < 0.5,
                "require_passkey": chance.random() < 0.3,
                "fresh_minutes": chance.choice([None, None, 600]),
            }
            for host in chance.sample(hosts, chance.randint(1, 3))
        ]
        rule = {"passkeys": {"groups": chance.sample("abc", chance.randrange(2))}}
        text, before = (
            yaml.safe_dump({"groups": [*"abc"], "apps": apps, "settings": rule}),
            at_gate(),
        )
        foretold = json.loads(apply(text, "--check", "--prune", "--json").stdout)["access"]
        apply(text, "--prune")
        after, report = at_gate(), json.loads(site.command("report", "access", "--json").stdout)
        assert {(row["app"], row["username"]) for row in report} == after
        for key, expected in (("lose", before - after), ("gain", after - before)):
            assert {(one["app"], name) for one in foretold for name in one[key]} == expected
        seen.append(len(after))
    assert len(set(seen)) > 5


def test_the_page_and_its_export_say_by_which_group(site, admin_browser):
    site.add_user("=ann", groups=["a", "b"], enrolled=True), site.add_user("bob", enrolled=True)
    RelyingParty(site, groups=["b", "c"])
    page = admin_browser.get("/admin/access?app=wiki")
    assert ("=ann wiki b Authenticator app" in page.text, "bob" in page.text) == (True, False)
    rows = admin_browser.get("/admin/access/export?app=wiki").text.splitlines()
    assert "wiki,oidc,'=ann,,b,app," in " ".join(rows)
    assert "no such app" in site.command("report", "access", "--app", "nope").stderr


@pytest.mark.both_databases
def test_every_kind_of_use_keeps_an_account_from_being_dormant(site, apply):
    site.start(**doors.SETTINGS, SESSION_HOURS=720)
    apply("apps: [{host: wiki.example.org}]\nsettings: {basic_auth: {users: [basic]}}")
    names = ("idle", "rest", "gate", "browser", "oidc", "basic")
    people = {name: site.add_user(name, enrolled=True) for name in names}
    app, browser = RelyingParty(site), site.visitor().log_in(people["browser"])
    tokens = {name: site.token_for(people[name]) for name in ("rest", "gate")}
    grant = app.log_in(site.visitor().log_in(people["oidc"]), scope="openid offline_access")
    site.run_for(20 * DAY)
    pair = base64.b64encode(f"basic:{people['basic'].password}".encode()).decode()
    answers = [
        doors.rest(site.visitor(), tokens["rest"]),
        doors.auth_request(site.visitor(), token=tokens["gate"]),
        doors.auth_request(browser),
        app.refresh(grant["refresh_token"]).status,
        site.visitor()
        .call("GET", "/api/2/myself", headers={"Authorization": f"Basic {pair}"})
        .status,
    ]
    assert answers == [200] * 5
    browser.post("/logout")
    site.add_user("newcomer")

    def dormant():
        return [
            one["username"]
            for one in json.loads(site.command("user", "list", "--json", "--dormant", "10").stdout)
        ]

    wait_until(lambda: dormant() == ["idle"])


def test_the_log_tells_the_past_as_it_was(site, admin_browser):
    site.add_user("ann", groups=["old"])
    RelyingParty(site)
    site.command("app", "add", "wiki.example.org")
    with site.unchanged():
        site.command("app", "edit", "wiki.example.org", "--all-users")
        site.command("client", "edit", "wiki", "--name", "wiki")
    site.command("client", "edit", "wiki", "--name", "Docs")
    site.command("group", "delete", "old", "--yes")
    shown = admin_browser.get("/admin/audit").text
    assert ("Its name was wiki." in shown, "Members: 1. ann" in shown) == (True, True)
    printed = site.command("audit", "export", "--since", "2020-01-01").stdout
    assert printed.split() == admin_browser.get("/admin/audit/export").text.split()
    assert len(site.command("audit", "export", "--until", "2020-01-01").stdout.splitlines()) == 1


def test_a_new_host_under_a_wildcard_is_not_opened_in_passing(apply):
    apply("apps: [{host: '*.example.org', groups: [a]}]")
    assert "`groups` is left out" in apply("apps: [{host: pay.example.org}]").stderr
    assert "Line 2: This has a control" in apply("groups:\n- a\x0c").stderr


@pytest.mark.parametrize(
    "secret",
    [
        "REPLACE_ME_WITH_A_REAL_CLIENT_SECRET",
        "{{vault_grafana_oidc_client_secret}}",
        SECRET + "%41",
    ],
)
def test_a_placeholder_is_no_secret(apply, tmp_path, secret):
    (tmp_path / "grafana.secret").write_text(secret)
    assert "That secret is weak" in apply(FULL).stderr
