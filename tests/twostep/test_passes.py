"""A pass stands in for the second step, once, at a login."""

import json
import re
from functools import partial

import pytest
from sqlalchemy import delete

from app.store.database import db
from app.store.models import Enrollment, Pass, Session
from app.twostep import passes
from tests.support.authenticator import Authenticator
from tests.support.doors import tsv
from tests.support.programs import in_parallel

NOTE = "Called back on 0123"


@pytest.fixture
def helper(site):
    return site.add_user("hal", "helpdesk", enrolled=True)


@pytest.fixture
def desk(site, helper):
    return site.visitor().log_in(helper)


def issue(desk, helper, person, **fields):
    form = {"note": NOTE, "code": helper.next_code()} | fields
    return desk.post(f"/admin/users/{person.id}/pass", **form)


def use(site, person, code):
    (visitor := site.visitor()).give_password(person)
    visitor.post("/login/recovery", recovery_key=code)
    return visitor


@pytest.mark.both_databases
def test_it_works_once_leaves_the_second_step_and_is_told_of(site, desk, helper, enrolled_user):
    site.mail()
    code = issue(desk, helper, enrolled_user).value_of("#pass")
    assert re.fullmatch("([ACDEFGHJKMNPQRTVWXY34679]{4}-?){3}", code)
    assert code.replace("-", "") not in str(site.contents()).replace("-", "")
    before = site.contents()["enrollments"]
    visitor = use(site, enrolled_user, f" {code.lower().replace('-', 'ー')}\n")
    assert (visitor.unlocked, site.contents()["enrollments"]) == (True, before)
    assert visitor.submit("I will have my phone back").path == "/profile"
    assert not use(site, enrolled_user, code).logged_in
    letters = [letter for letter in site.mail() if "Pass" in letter["Subject"]]
    assert [letter["Subject"] for letter in letters] == ["[Nidan] Pass issued", "[Nidan] Pass used"]
    assert not any(part in letter.get_content() for letter in letters for part in (code, NOTE))
    [issued], [used] = site.events("pass_issued"), site.events("pass_used")
    assert (issued.actor, issued.detail, used.actor) == ("hal", f"hours=1 note={NOTE}", "erin")


def test_it_is_for_a_login_alone_and_needs_the_password(site, visitor, enrolled_user):
    code = site.pass_for(enrolled_user)
    assert visitor.post("/login/recovery", recovery_key=code).path == "/login"
    visitor.log_in(enrolled_user).post("/profile/two-step/unlock/recovery", recovery_key=code)
    assert tsv(visitor, "/elevate-permissions/recovery-code", recoveryCode=code).status == 400
    assert not visitor.unlocked
    other = site.add_user("olga", enrolled=True)
    assert not use(site, other, code).logged_in


def test_rest_takes_it_and_gives_no_key(site, visitor, enrolled_user):
    step = tsv(visitor, "/authenticate", username="erin", password=enrolled_user.password).json
    code = site.pass_for(enrolled_user)
    assert tsv(visitor, "/authenticate/recovery-code", **step, recoveryCode=code).json == {
        "next": "/profile"
    }
    assert (
        tsv(site.visitor(), "/authenticate/recovery-code", **step, recoveryCode=code).status == 400
    )


def test_it_shares_the_back_off(site, visitor, enrolled_user):
    code = site.pass_for(enrolled_user)
    visitor.give_password(enrolled_user)
    visitor.submit(code=enrolled_user.wrong_code())
    assert "That pass is incorrect" in visitor.post("/login/recovery", recovery_key="A" * 12).text
    assert visitor.submit(recovery_key=code).status == 429
    site.clock.advance(1)
    assert visitor.submit(recovery_key=code).path == "/profile/two-step/after-pass"


def test_a_second_tap_works_and_nothing_later(site, visitor, enrolled_user, clock):
    code = site.pass_for(enrolled_user)
    visitor.give_password(enrolled_user)
    clicks = [visitor.twin() for _ in range(3)]
    for click, wait in zip(clicks, (0, 0, 20), strict=True):
        clock.advance(wait)
        click.post("/login/recovery", recovery_key=code)
    clicks[2].give_password(enrolled_user)
    clicks[2].post("/login/recovery", recovery_key=code)
    assert ([click.logged_in for click in clicks], len(site.rows(Session))) == (
        [True, True, False],
        1,
    )


def test_the_command_its_hours_and_one_at_a_time(site, enrolled_user, user, clock):
    first = site.pass_for(enrolled_user)
    made = json.loads(site.command("user", "pass", "erin", "--hours", "２４", "--json").stdout)
    assert made["expires"] == "2027-01-16T08:00:00Z"
    assert not use(site, enrolled_user, first).logged_in
    clock.advance(86399)
    assert use(site, enrolled_user, made["pass"]).logged_in
    late = site.pass_for(enrolled_user)
    clock.advance(3600)
    assert not use(site, enrolled_user, late).logged_in
    assert "1 to 24" in site.command("user", "pass", "erin", "--hours", "25").stderr
    assert "not set up" in site.command("user", "pass", "alice").stderr


def test_the_issuer_proves_themselves_and_says_how_they_knew_the_caller(
    site, desk, helper, enrolled_user, admin_browser, sysadmin
):
    code = helper.next_code()
    with site.unchanged():
        assert "Say how" in issue(desk, helper, enrolled_user, note=" ", code=code).text
        assert "1 to 24" in issue(desk, helper, enrolled_user, hours="0").text
        assert issue(admin_browser, sysadmin, sysadmin).status == 403
    assert "incorrect" in issue(desk, helper, enrolled_user, code=helper.wrong_code()).text
    assert site.rows(Pass) == []
    (device := Authenticator(site)).add(desk.unlock(helper))
    path = f"/admin/users/{enrolled_user.id}/pass"
    for_unlock = device.answer(desk, "/profile/two-step/unlock/passkey")
    assert "not accepted" in desk.post(path, note=NOTE, credential=for_unlock).text
    assert desk.post(path, note=NOTE, credential=device.answer(desk, path)).soup.select("#pass")


@pytest.mark.parametrize(
    "command", ["edit --role admin", "edit --role user", "deactivate", "lockdown", "delete --yes"]
)
def test_it_ends_with_what_its_issuer_may_do(site, desk, helper, enrolled_user, command):
    code = issue(desk, helper, enrolled_user).value_of("#pass")
    verb, *flags = command.split()
    site.command("user", verb, "hal", *flags)
    assert not use(site, enrolled_user, code).logged_in


def test_a_lost_phone_leads_through_everything(site, enrolled_user):
    phone, old = site.visitor().log_in(enrolled_user), site.rows(Enrollment)[0]
    Authenticator(site).add(phone.unlock(enrolled_user), "Phone")
    site.clock.advance(60)
    visitor = use(site, enrolled_user, site.pass_for(enrolled_user))
    visitor.submit("My phone is lost")
    visitor.confirm_setup(enrolled_user)
    visitor.submit("Create new recovery key")
    steps = visitor.save_key(enrolled_user)
    assert (steps.text.count("Done"), "Phone This passkey" in steps.text) == (3, True)
    [new] = site.rows(Enrollment)
    assert (new.secret == old.secret, new.recovery_key_hash == old.recovery_key_hash) == (
        False,
        False,
    )
    assert not phone.logged_in


@pytest.mark.both_databases
def test_of_sixteen_logins_at_once_one_gets_in(site, serve, enrolled_user):
    server, code = serve(site, workers=3), site.pass_for(enrolled_user)
    visitors = [server.visitor() for _ in range(16)]
    for visitor in visitors:
        visitor.give_password(enrolled_user)
    in_parallel([partial(v.post, "/login/recovery", recovery_key=code) for v in visitors])
    assert sum(visitor.logged_in for visitor in visitors) == len(site.events("pass_used")) == 1


def test_the_issuer_is_warned_of_a_block(site, desk, enrolled_user):
    (guesser := site.visitor()).give_password(enrolled_user)
    for _ in range(5):
        guesser.post("/login/code", code=enrolled_user.wrong_code())
    assert "also for a pass" in desk.get(f"/admin/users/{enrolled_user.id}/pass").text


def test_a_pass_session_that_is_locked_again_is_told_the_way(site, enrolled_user):
    visitor = use(site, enrolled_user, site.pass_for(enrolled_user))
    site.clock.advance(601)
    assert "ask for a new pass" in visitor.get("/profile/two-step/change-app").text
    page = visitor.post(
        "/profile/two-step/unlock/recovery", recovery_key=site.pass_for(enrolled_user)
    )
    assert "works only at a login" in page.text
    assert not site.events("wrong_recovery_key")


def test_one_that_is_ended_while_it_is_checked_opens_nothing(site, enrolled_user, monkeypatch):
    code, found = site.pass_for(enrolled_user), passes.of

    def ended_meanwhile(user):
        row = found(user)
        db.session.connection().execute(delete(Pass))
        return row

    monkeypatch.setattr(passes, "of", ended_meanwhile)
    assert not use(site, enrolled_user, code).logged_in
