"""The clock runs ten years ahead for a while, and is then put right."""

import re
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from sqlalchemy import Double

from app.primitives.clock import DAY, HOUR, SKEW
from app.store.models import (
    AccessToken,
    AuditEvent,
    Base,
    GrantToken,
    KnownAddress,
    Mail,
    Session,
    SigningKey,
)
from tests.support import doors
from tests.support.relying_party import ALL_SCOPES, Inbox, RelyingParty

TEN_YEARS = 3650 * DAY

# What becomes of each stored time that lies too far ahead. None is deleted for it.
# Void too are `enrollments.last_step`, the mail's pause, and the sync's lease and last try.
VOID = "counts for nothing"
DUE = "is due at once"
SHOWN = "is shown, or sorts rows, and decides nothing"
WITH_ITS_ROW = "belongs to a row that another time makes void"
AWAITED = "is waited for, as a date is"
CAUTIOUS = "still counts, which lets no one in and shuts no one out"
FATES = {
    VOID: """
        users.blocked_until users.warned_at throttles.blocked_until throttles.expires_at
        sessions.expires_at sessions.last_seen_at sessions.unlocked_until sessions.former_until
        sessions.setup_expires_at sessions.proved_at pending_logins.expires_at links.expires_at
        email_changes.expires_at uploads.expires_at trusted_browsers.expires_at
        access_tokens.expires_at access_tokens.last_used_at grants.expires_at
        grant_tokens.expires_at known_browsers.last_seen_at
        ldap_tries.expires_at ldap_tries.started_at audit_events.at
        pending_logins.setup_expires_at ldap_stops.expires_at sent_forms.expires_at
        device_requests.expires_at device_requests.polled_at
        passes.expires_at sessions.stepped_at grants.stepped_at
        bulk_actions.leased_until signing_keys.starts_at""",
    DUE: "outbox.due_at client_sessions.due_at",
    WITH_ITS_ROW: """
        sessions.created_at access_tokens.created_at links.created_at trusted_browsers.created_at
        grants.created_at grants.counted_from grants.proved_at grant_tokens.created_at
        passes.created_at device_requests.created_at""",
    CAUTIOUS: """
        users.email_set_at enrollments.app_connected_at known_addresses.last_seen_at
        enrollments.recovery_key_issued_at deeds.at
        spent_challenges.expires_at outbox.created_at client_sessions.first_tried_at""",
    AWAITED: "passkeys.counts_from passkey_demands.starts_at",
    SHOWN: """
        users.last_used_at
        users.created_at users.last_login_at enrollments.enrolled_at passkeys.created_at
        passkeys.last_used_at trusted_browsers.last_used_at grants.last_used_at apps.created_at
        ldap_accounts.password_ends_at clients.created_at keys.created_at""",
}


def test_every_stored_time_has_its_fate():
    stored = [
        str(column)
        for table in Base.metadata.sorted_tables
        for column in table.columns
        if isinstance(column.type, Double)
    ]
    assert sorted(" ".join(FATES.values()).split()) == sorted(stored)


@pytest.fixture
def ahead(clock):
    @contextmanager
    def ahead(seconds=TEN_YEARS):
        right = clock.now
        clock.advance(seconds)
        yield
        clock.move_to(right + 60)

    return ahead


@pytest.mark.both_databases
@pytest.mark.parametrize("slip", ["wrong codes", "wrong passwords", "a good code"])
def test_nothing_from_then_shuts_a_user_out(site, admin_browser, enrolled_user, ahead, slip):
    visitor, erin = site.visitor(), enrolled_user
    with ahead():
        if slip == "a good code":
            visitor.log_in(erin)
        for _ in range(5 * (slip == "wrong passwords")):
            visitor.post("/login", username="erin", password="wrong")
        for _ in range(2 * (slip == "wrong codes")):
            visitor.give_password(erin)
            visitor.submit(code=erin.wrong_code())
    assert "No one is blocked" in admin_browser.get("/admin/overview").text
    assert "Blocked until" not in admin_browser.get(f"/admin/users/{erin.id}").text
    assert site.visitor().log_in(erin).logged_in

    # The guards work again from the right time on.
    visitor.give_password(erin)
    assert "already been used" in visitor.submit(code=erin.code()).text
    tries = [visitor.post("/login", username="erin", password="wrong").status for _ in range(6)]
    assert tries == [200] * 5 + [429]


@pytest.mark.both_databases
def test_nothing_from_then_opens_anything_and_none_of_it_is_deleted(
    site, admin_browser, sysadmin, user, enrolled_user, ahead
):
    admin_browser.allow_trust(30)
    wiki, erin, then = RelyingParty(site), enrolled_user, SimpleNamespace()
    with ahead():
        then.trusted, then.half_way = site.visitor(), site.visitor()
        then.token = site.token_for(erin)
        then.trusted.give_password(erin)
        then.trusted.submit(code=erin.next_code(), trust="1")
        then.granted, then.code = (
            wiki.log_in(then.trusted, scope=ALL_SCOPES),
            wiki.code(then.trusted),
        )
        admin = site.visitor().log_in(sysadmin).unlock(sysadmin)
        then.link = admin.post(f"/admin/users/{user.id}/invite").value_of("#invitation-link")
        then.half_way.give_password(erin)
    with site.unchanged():
        works = {
            "session": then.trusted.twin().logged_in,
            "gate": doors.auth_request(then.trusted) == 200,
            "token": doors.rest(site.visitor(), then.token) == 200,
            "token at the gate": doors.auth_request(site.visitor(), token=then.token) == 200,
            "half-finished login": then.half_way.get("/login/code").path == "/login/code",
            "link": site.visitor().get(then.link).status == 200,
            "code": wiki.redeem(then.code).status == 200,
            "app's access token": wiki.userinfo(then.granted["access_token"]).status == 200,
            "refresh token": wiki.refresh(then.granted["refresh_token"]).status == 200,
        }
    assert [name for name, still in works.items() if still] == []
    assert then.trusted.give_password(erin).path == "/login/code"


def test_a_small_error_voids_an_unlock_but_a_nodes_skew_does_not(visitor, user, ahead):
    visitor.log_in(user)
    with ahead(2 * HOUR):
        visitor.unlock(user)
    assert (visitor.logged_in, visitor.unlocked) == (True, False)
    with ahead(SKEW):
        visitor.log_in(user).unlock(user)
    assert (visitor.logged_in, visitor.unlocked) == (True, True)


def test_a_use_from_then_is_written_anew(site, visitor, enrolled_user, ahead, clock):
    visitor.log_in(enrolled_user)
    with ahead(2 * HOUR):
        visitor.get("/profile")
    visitor.get("/profile")
    assert site.rows(Session)[0].last_seen_at == clock.now


def test_limits_from_then_hold_nothing_back(site, visitor, user, ahead, smtp):
    site.start(**doors.SETTINGS, SMTP_URL=smtp.url, MAIL_FROM="nidan@example.org")
    with ahead():
        visitor.log_in(user).unlock(user)
        for number in range(20):
            visitor.post("/profile/email", email=f"{number}@example.org")
            visitor.post("/profile", name=str(number))
    visitor.log_in(user).unlock(user)
    assert "Waiting for you" not in visitor.post("/profile", name="Alice").text
    assert len(site.events("profile_changed")) == 21
    assert "on its way" in visitor.post("/profile/email", email="new@example.org").text


@pytest.mark.both_databases
def test_what_was_put_off_then_is_sent_now(site, enrolled_user, ahead):
    wiki = RelyingParty(site, inbox=(inbox := Inbox()))
    site.mail()
    with ahead():
        wiki.log_in(visitor := site.visitor().log_in(enrolled_user))
        visitor.post("/logout")
        site.do_chores()  # The app is down.
        site.command("user", "unenroll", "erin")
        site.command("keys", "rotate-signing")
    with inbox:
        assert (len(site.mail()), site.rows(Mail), len(wiki.logouts())) == (1, [], 1)
    site.command("keys", "rotate-signing")
    assert max(key.starts_at for key in site.rows(SigningKey)) == site.clock.now + HOUR


@pytest.mark.both_databases
def test_a_jump_deletes_nothing_lasting_until_three_days_of_running(
    site, enrolled_user, clock, caplog
):
    def lasting():
        return [len(site.rows(m)) for m in (AuditEvent, AccessToken, GrantToken, KnownAddress)]

    with Inbox() as inbox:
        wiki, token = RelyingParty(site, inbox=inbox), site.token_for(enrolled_user)
        granted = wiki.log_in(site.visitor().log_in(enrolled_user), scope=ALL_SCOPES)
        before, right = lasting(), clock.now
        clock.advance(TEN_YEARS)
        site.do_chores()
        assert (lasting(), site.rows(Session), len(wiki.logouts())) == (before, [], 1)
    assert caplog.text.count("or the server was off meanwhile") == 1
    report = site.command("doctor", **doors.SETTINGS).stdout
    assert "note    clock: The clock went from 2027-01-15" in report

    clock.move_to(right + 4)
    site.do_chores()
    assert doors.rest(site.visitor(), token) == wiki.refresh(granted["refresh_token"]).status == 200

    before = lasting()
    clock.advance(TEN_YEARS)
    site.do_chores()
    site.run_for(2 * DAY)
    clock.advance(20 * HOUR)  # The server is off, so this does not count.
    site.start(**doors.SETTINGS).do_chores()
    site.run_for(DAY - 1)
    site.do_chores()
    assert lasting() == before
    clock.advance(1)
    site.do_chores()
    assert lasting() == [0] * 4


def test_a_link_is_judged_by_its_own_lifetime(site, user, ahead):
    with ahead(3 * DAY):
        [link] = re.findall(r"/reset-password\S+", site.command("user", "lockdown", "alice").stdout)
        assert site.visitor().get(link).status == 200
    assert site.visitor().get(link).status != 200


def test_a_token_from_then_is_not_said_to_keep_working(site, visitor, user, ahead):
    with ahead():
        site.token_for(user)
    assert "keeps working" not in visitor.log_in(user).unlock(user).get("/profile/password").text
