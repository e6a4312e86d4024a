"""What tells a user of a break-in, and what ends one."""

import re

import pytest
from sqlalchemy import event

from app.store.database import db
from app.store.models import KnownAddress, PendingLogin, Session
from tests.support import doors
from tests.support.authenticator import Authenticator
from tests.support.doors import SETTINGS

NEW_PASSWORD = "quiet harbour violin 31"
FIREFOX = {"User-Agent": "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Firefox/140.0"}


def subjects(site):
    return [letter["Subject"].removeprefix("[Nidan] ") for letter in site.mail()]


@pytest.mark.both_databases
@pytest.mark.parametrize("by", ["page", "command"])
def test_lockdown_leaves_only_the_second_step(site, visitor, admin_browser, enrolled_user, by):
    erin, device = enrolled_user, Authenticator(site)
    device.add(visitor.log_in(erin).unlock(erin))
    site.mail()
    if by == "page":
        admin_browser.get(f"/admin/users/{erin.id}")
        assert "erin@example.org" in admin_browser.click("Lock down").text
        shown = admin_browser.submit("Lock down").text
    else:
        shown = site.command("user", "lockdown", "erin", **SETTINGS).stdout
    [letter] = site.mail()
    link = re.search(r"http\S+token=\S+", letter.get_content())[0]
    assert link in shown
    assert erin.id not in [row.user_id for row in site.rows(KnownAddress)]
    assert (visitor.give_password(erin).path, device.log_in(visitor).path) == ("/login",) * 2
    erin.password = NEW_PASSWORD
    visitor.post(link, password=NEW_PASSWORD)
    assert visitor.give_password(erin).path == "/login/code"
    assert visitor.submit(code=erin.next_code()).path == "/profile"


def test_ones_own_lockdown_needs_a_way_back_by_mail(site, admin_browser, sysadmin, smtp):
    with site.unchanged():
        assert "on the server" in admin_browser.post(f"/admin/users/{sysadmin.id}/lockdown").text
    site.start(**SETTINGS, SMTP_URL=smtp.url, MAIL_FROM="nidan@example.org")
    assert admin_browser.post(f"/admin/users/{sysadmin.id}/lockdown").path == "/reset-password"


def test_a_new_password_says_how_many_tokens_stay_and_offers_to_end_them(site, visitor, user):
    visitor.log_in(user).unlock(user)
    tokens = [doors.new_token(visitor) for _ in range(2)]
    site.mail()
    page = visitor.post("/profile/password", password=NEW_PASSWORD)
    for text in (page.text, site.mail()[0].get_content()):
        assert "2 access tokens keep working" in text
    visitor.click("Revoke all")
    visitor.submit("Revoke all")
    assert {doors.rest(visitor, token) for token in tokens} == {401}
    assert subjects(site) == ["Access token revoked"]


def test_a_reset_leads_to_the_tokens(site, visitor, admin_browser, user):
    site.token_for(user)
    link = admin_browser.post(f"/admin/users/{user.id}/invite").value_of("#invitation-link")
    assert "1 access token keeps working" in visitor.post(link, password=NEW_PASSWORD).text
    assert "Revoke all" in visitor.submit(username="alice", password=NEW_PASSWORD).text


@pytest.mark.both_databases
def test_what_anyone_can_repeat_is_bounded_and_hides_nothing(site, visitor, enrolled_user, clock):
    erin, guesser = enrolled_user, site.visitor(address="192.0.2.1")
    visitor.log_in(erin)
    for _ in range(25):
        clock.advance(0.01)
        step = doors.tsv(guesser, "/authenticate", username="erin", password=erin.password).json
        doors.tsv(guesser, "/authenticate/totp-code", **step, totpCode=erin.code())
        visitor.post("/language", language="ja" if _ % 2 else "en", follow=False)
    kinds = ("password_accepted", "code_repeated", "profile_changed")
    assert [len(site.events(kind)) for kind in kinds] == [20] * 3
    assert len(site.rows(PendingLogin)) == 20
    assert (
        doors.tsv(guesser, "/authenticate/totp-code", **step, totpCode=erin.next_code()).status
        == 204
    )
    text = visitor.get("/profile/activity").text
    assert "Right password, second step asked for 192.0.2.1" in text
    assert "Two-step verification set up" in text


def test_guessing_that_goes_on_is_warned_of_daily_and_after_a_new_password(
    site, enrolled_user, clock
):
    def warnings_after(guesses):
        for _ in range(guesses):
            clock.advance(3600)
            (guesser := site.visitor()).give_password(enrolled_user)
            guesser.submit(code=enrolled_user.wrong_code())
        return subjects(site).count("Repeated failed attempts")

    assert (warnings_after(5), warnings_after(2)) == (1, 0)
    site.command("user", "passwd", "erin", "--password-stdin", stdin=enrolled_user.password)
    assert (warnings_after(1), warnings_after(1)) == (1, 0)
    clock.advance(86400)
    assert warnings_after(2) == 1


@pytest.mark.both_databases
def test_a_new_browser_is_warned_of_but_not_the_first_nor_a_known_one(site, visitor, user, clock):
    visitor.log_in(user).post("/logout")
    visitor.address = "192.0.2.1"
    visitor.log_in(user)
    assert subjects(site) == []
    site.visitor(headers=FIREFOX | {"Accept-Language": "ja"}).log_in(user)
    [letter] = site.mail()
    assert "これまで使われたことのないブラウザ" in letter.get_content()
    clock.advance(86400 * 2)
    site.visitor(headers={"User-Agent": FIREFOX["User-Agent"].replace("140", "141")}).log_in(user)
    assert subjects(site) == []
    for number in range(30):
        script = site.visitor(address=f"198.51.100.{number}")
        doors.tsv(script, "/authenticate", username="alice", password=user.password)
    assert 10 <= len(site.mail()) <= 20


@pytest.mark.both_databases
def test_a_token_in_use_is_warned_of_once_a_week_before_it_expires(site, visitor, user, clock):
    used, _unused, brief = (site.token_for(user, days=days) for days in ("30", "30", "2"))
    assert {doors.rest(visitor, token) for token in (used, brief)} == {200}
    assert "Access token about to expire" not in subjects(site)
    clock.advance(23 * 86400 - 60)
    assert subjects(site) == []
    clock.advance(60)
    assert (subjects(site), subjects(site)) == (["Access token about to expire"], [])


def test_an_idle_session_ends_for_good(site, visitor, enrolled_user, clock):
    site.start(**SETTINGS, IDLE_MINUTES=3)
    visitor.log_in(enrolled_user, remember="1")
    token = site.token_for(enrolled_user)
    for _ in range(3):
        assert visitor.logged_in
        clock.advance(179)
    clock.advance(1)
    assert (doors.auth_request(visitor), doors.rest(visitor)) == (401, 401)
    assert doors.auth_request(visitor, token=token) == 200
    site.do_chores()
    assert site.rows(Session) == []


def test_an_address_is_forgotten_half_a_year_after_its_last_login(site, user, clock):
    for address in ("192.0.2.1", "192.0.2.2", "192.0.2.1"):
        site.visitor(address=address).log_in(user)
        site.run_for(91 * 86400)
    site.do_chores()
    assert [row.address for row in site.rows(KnownAddress)] == ["192.0.2.1"]


def test_a_reset_request_does_the_same_work_for_any_name(site, visitor, user):
    def statements(name):
        run = []
        with site.context():
            event.listen(db.engine, "before_cursor_execute", note := lambda *a: run.append(a[2]))
            visitor.post("/forgot-password", username=name)
            event.remove(db.engine, "before_cursor_execute", note)
        return run

    statements("warm-up")
    assert statements("alice") == statements("nobody") != []
    assert subjects(site) == ["Password reset requested"]


def test_a_pin_set_later_counts_only_once_the_password_was_given_too(site, visitor, enrolled_user):
    device = Authenticator(site)
    device.verifies = False
    device.add(visitor.log_in(enrolled_user).unlock(enrolled_user))
    device.verifies = True
    visitor.post("/profile/two-step/lock")
    device.use(visitor, "/profile/two-step/unlock/passkey")
    assert device.log_in(site.visitor()).path == "/login"
    visitor.give_password(enrolled_user)
    device.use(visitor, "/login/code/passkey")
    assert device.log_in(site.visitor()).path == "/profile"


def test_a_passkey_from_a_frame_or_without_its_handle_is_refused(site, visitor, enrolled_user):
    device, framed = Authenticator(site), Authenticator(site)
    framed.client_data = {"crossOrigin": True}
    device.add(visitor.log_in(enrolled_user).unlock(enrolled_user))
    assert "could not be added" in framed.add(visitor).text
    device.client_data = {"crossOrigin": True}
    assert device.log_in(site.visitor()).path == "/login"
    device.client_data, device.handle = {"crossOrigin": False}, None
    assert device.log_in(site.visitor()).path == "/login"
    visitor.give_password(enrolled_user)
    assert device.use(visitor, "/login/code/passkey").path == "/profile"
