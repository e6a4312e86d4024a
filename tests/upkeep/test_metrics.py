"""/metrics, as Prometheus reads it."""

import json
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import exc

from app.notices import tally
from app.primitives.clock import DAY, HOUR
from app.store.database import db, transaction
from app.store.models import ClientSession, OidcClient
from app.upkeep import figures
from tests.support import directories
from tests.support.programs import ROOT, require

TOKEN = "a-token-for-prometheus"
RULES = ROOT / "deploy/alerts.yaml"

openldap = directories.openldap


@pytest.fixture
def site_settings():
    return {"METRICS_TOKEN": TOKEN}


def get(site, authorization=f"Bearer {TOKEN}"):
    return site.visitor().get("/metrics", headers={"Authorization": authorization})


def scrape(site):
    return {
        ":".join([sample.name.removeprefix("nidan_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(get(site).response.text)
        for sample in family.samples
    }


def counters(site):
    return {name: value for name, value in scrape(site).items() if "_total" in name and value}


def promtool(*arguments, **options):
    command = [require("promtool"), *arguments]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def test_only_the_token_opens_it_and_without_one_it_does_not_exist(site, admin_browser, sysadmin):
    wrong = ["", "Bearer", "Bearer é", f"Bearer {TOKEN}x", f"Basic {TOKEN}", TOKEN]
    for header in (*wrong, f"Bearer {site.token_for(sysadmin)}"):
        page = get(site, header)
        assert (page.status, page.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert admin_browser.get("/metrics").status == 401
    assert get(site, f"bearer  {TOKEN}").status == 200
    assert {get(site.start(), header).status for header in ("", "Bearer ", "Bearer None")} == {404}


@pytest.mark.both_databases
def test_counts_hold_on_another_node_and_outlast_the_audit_log(
    site, new_site, enrolled_user, clock, tmp_path
):
    visitor = site.visitor().log_in(enrolled_user)
    visitor.post("/logout")
    visitor.post("/login", username="nobody", password="wrong")
    visitor.give_password(enrolled_user)
    visitor.submit(code=enrolled_user.wrong_code())
    site.command("backup", tmp_path / "backup")
    expected = {
        "logins_total:password": 1,
        "logins_total:code": 1,
        "login_failures_total:password": 1,
        "login_failures_total:code": 1,
    }
    other = new_site()
    other.home, other.fixed = site.home, site.fixed
    assert counters(site) == counters(other.start(METRICS_TOKEN=TOKEN)) == expected

    for pause in (HOUR, 400 * DAY):
        site.run_for(pause)
        other.visitor().log_in(enrolled_user)
        expected["logins_total:code"] += 1
        for node in (site, other):
            node.do_chores()
            assert counters(node) == expected
    assert len(site.events("login")) == 1
    assert scrape(site)["last_backup_age_seconds"] == 400 * DAY + HOUR + 60


def test_a_count_is_whole_when_another_worker_clears_the_log_meanwhile(
    site, user, clock, monkeypatch
):
    site.visitor().log_in(user)
    site.run_for(400 * DAY)
    read = tally._with_later_rows

    def after_a_sweep(*arguments, **options):
        monkeypatch.setattr(tally, "_with_later_rows", read)
        site.do_chores()
        return read(*arguments, **options)

    monkeypatch.setattr(tally, "_with_later_rows", after_a_sweep)
    assert counters(site) == {"logins_total:password": 1}
    assert site.events("login") == []


def test_figures_go_on_after_a_clock_that_was_ahead_is_set_right(site, user, clock, tmp_path):
    clock.advance(30 * DAY)
    site.visitor().log_in(user)
    site.command("backup", tmp_path / "backup")
    clock.advance(HOUR)
    site.do_chores()
    clock.advance(-30 * DAY)
    site.visitor().post("/login", username="nobody", password="wrong")
    for _ in range(2):
        assert counters(site) == {"login_failures_total:password": 1}
        assert "last_backup_age_seconds" not in scrape(site)
        clock.advance(DAY)
        site.do_chores()


def test_gauges_follow_the_site_and_name_no_one(site, user, enrolled_user, sysadmin, clock):
    site.mail()
    before = scrape(site)
    assert [before[name] for name in ("users", "enrolled_users", "enrolled_admins")] == [3, 2, 1]
    assert "last_backup_age_seconds" not in before

    site.command("user", "unenroll", sysadmin.username)
    clock.advance(100)
    visitor = site.visitor()
    visitor.give_password(enrolled_user)
    for _ in range(2):
        visitor.submit(code=enrolled_user.wrong_code())
    for _ in range(6):
        site.visitor().post("/login", username=user.username, password="wrong")
    texts = ("name", "name_key", "public_id", "redirect_uris", "logout_redirect_uris")
    client = OidcClient(**dict.fromkeys(texts, "wiki"), allow_password_only=False, created_at=0)
    client.backchannel_logout_uri = "http://127.0.0.1:1/logout"
    with site.context(), transaction():
        db.session.add(ClientSession(client=client, sid="1", subject="2"))

    after = scrape(site) | {"disk_free_bytes": before["disk_free_bytes"]}
    assert {name: value for name, value in after.items() if value != before[name]} == {
        "login_failures_total:code": 2,
        "login_failures_total:password": 5,
        "enrolled_users": 1,
        "enrolled_admins": 0,
        "blocked_users": 1,
        "password_blocks": 1,
        "mail_waiting": 1,
        "oldest_mail_age_seconds": 100,
        "logout_tokens_waiting": 1,
    }
    text = get(site).response.text
    assert not any(person.username in text for person in (user, enrolled_user, sysadmin))
    promtool("check", "metrics", input=text)


def test_a_database_that_is_down_gives_503(site, monkeypatch):
    def down():
        raise exc.OperationalError("SELECT", None, OSError("down"))

    monkeypatch.setattr(figures, "collect", down)
    assert get(site).status == 503


def test_the_age_of_the_sync_shows_once_there_has_been_one(site, openldap, clock):
    assert [name for name in scrape(site) if "sync" in name] == []
    openldap.attach(site).add_user("dana")
    openldap.sync()
    clock.advance(70)
    shown = scrape(site)
    assert (shown["last_sync_age_seconds"], shown["sync_held"]) == (70, 0)
    assert shown["sync_interval_seconds"] == 900
    clock.advance(-DAY)
    assert "last_sync_age_seconds" not in scrape(site)


def test_each_alert_fires_on_a_sick_site_and_none_on_a_sound_one(site, user, openldap, tmp_path):
    openldap.attach(site).add_user("dana")
    site.command("backup", tmp_path / "backup")
    shown = {f"nidan_{name.partition(':')[0]}" for name in scrape(site)}
    sick = {
        "NidanDown": ("up", "0x100"),
        "NidanCannotWrite": ("nidan_cannot_write", "1x100"),
        "NidanDiskLow": ("nidan_disk_free_bytes", "1000x100"),
        "NidanManyFailedLogins": ("nidan_login_failures_total", "0+20x100"),
        "NidanMailStuck": ("nidan_oldest_mail_age_seconds", "0+60x100"),
        "NidanMailNeedsTls": ("nidan_mail_needs_tls", "1x100"),
        "NidanLogoutsStuck": ("nidan_logout_tokens_waiting", "1x100"),
        "NidanSyncOld": ("nidan_last_sync_age_seconds", "20000x100"),
        "NidanSyncHeld": ("nidan_sync_held", "1x100"),
        "NidanBackupOld": ("nidan_last_backup_age_seconds", "100000x100"),
    }
    sound = {name: "1x100" if name == "up" else "0x100" for name, _ in sick.values()}
    sound["nidan_disk_free_bytes"] = "1000000000x100"
    assert set(sound) - shown == {"up"}
    usual, six_hours = (("nidan_sync_interval_seconds", f"{n}x100") for n in (900, 6 * HOUR))

    def case(series, *alerts):
        firing = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in alerts]
        query = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {
            "interval": "1m",
            "input_series": [{"series": f'{n}{{job="nidan"}}', "values": v} for n, v in series],
            "promql_expr_test": [{"expr": query, "eval_time": "90m", "exp_samples": firing}],
        }

    tests = [
        case([*sound.items(), usual, ("nidan_users", "1x100")]),
        case([*sick.values(), usual], *sick),
        case([sick["NidanSyncOld"], six_hours]),
        case([("nidan_users", "1x100")], "NidanBackupOld"),
        case([("nidan_sync_held", "0x100")], "NidanSyncOld"),
    ]
    (tmp_path / "cases").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    promtool("check", "rules", RULES)
    promtool("test", "rules", tmp_path / "cases")


def test_after_a_restore_the_archives_age_counts(site, new_site, user, clock, tmp_path):
    site.command("backup", tmp_path / "backup")
    clock.advance(HOUR)
    (restored := new_site()).command("restore", tmp_path / "backup")
    assert scrape(restored.start(METRICS_TOKEN=TOKEN))["last_backup_age_seconds"] == HOUR
