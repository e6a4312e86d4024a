import socket

import pytest

from app.store.models import Mail
from tests.support.programs import wait_until

SENDER = "Nidan <login@example.org>"


def change_password(site, person, **options):
    site.visitor(**options).log_in(person).unlock(person).change_password(person)


@pytest.mark.parametrize("smtp", ["smtp+starttls", "smtps"], indirect=True)
def test_mail_goes_over_tls_with_a_login_in_the_users_language(site, smtp):
    site.start(SMTP_URL=smtp.start().url, MAIL_FROM=SENDER, BASE_URL="https://login.example.org")
    person = site.add_user("aoki", name="青木 <b>", email="aoki@例え.example")
    change_password(
        site, person, headers={"Accept-Language": "ja", "X-Forwarded-Host": "evil.example"}
    )
    site.do_chores()
    [letter] = smtp.received
    assert (letter["From"], letter["To"]) == (SENDER, "aoki@xn--r8jz45g.example")
    assert letter["Subject"] == "[Nidan] パスワードの変更"
    assert "青木 <b> 様" in letter.get_content()
    assert "https://login.example.org/profile" in letter.get_content()
    assert site.rows(Mail) == []


@pytest.mark.parametrize("fault", ["certificate", "password"])
def test_nothing_is_sent_to_an_unproven_server_or_lost_to_a_wrong_password(
    site, smtp, user, monkeypatch, caplog, fault
):
    if fault == "certificate":
        monkeypatch.delenv("SSL_CERT_FILE")
    site.start(
        SMTP_URL=smtp.start().url.replace("word", "wrong" if fault == "password" else "word"),
        MAIL_FROM=SENDER,
    )
    change_password(site, user)
    site.do_chores()
    [waiting] = site.rows(Mail)
    assert smtp.received == []
    assert {"certificate": "CERTIFICATE_VERIFY_FAILED", "password": "535"}[
        fault
    ] in waiting.last_error
    assert "p@ss" not in caplog.text


def test_a_hung_mail_server_delays_no_page_and_loses_no_mail(site, serve, smtp, user, clock):
    with socket.create_server(("127.0.0.1", smtp.port)) as hung:
        server = serve(site, SMTP_URL=smtp.url, MAIL_FROM=SENDER)
        change_password(server, user)
        hung.settimeout(30)
        stuck, _ = hung.accept()
        # The pages go on while that delivery is still waiting for a greeting.
        change_password(server, user)
        assert [mail.last_error for mail in site.rows(Mail)] == ["", ""]
    stuck.close()
    wait_until(lambda: all(mail.last_error for mail in site.rows(Mail)))

    smtp.start()
    clock.advance(30)
    wait_until(lambda: not site.rows(Mail))
    assert len(smtp.received) == 2


@pytest.mark.both_databases
def test_a_refused_address_holds_up_no_other_mail_and_is_given_up_in_the_end(
    site, smtp, user, clock
):
    site.start(SMTP_URL=smtp.start().url, MAIL_FROM=SENDER)
    smtp.unknown.add("alice@example.org")
    for person in (user, site.add_user("bob")):
        change_password(site, person)
    site.do_chores()
    assert ([letter["To"] for letter in smtp.received], len(site.rows(Mail))) == (
        ["bob@example.org"],
        1,
    )
    clock.advance(5 * 86400)
    site.do_chores()
    assert site.rows(Mail) == []
    assert "550" in site.events("mail_undeliverable")[0].detail


def test_every_change_of_credentials_is_mailed_without_a_secret(site, visitor, enrolled_user):
    person, secrets = (
        enrolled_user,
        [enrolled_user.password, enrolled_user.secret, enrolled_user.key],
    )
    visitor.give_password(person)
    visitor.post("/login/recovery", recovery_key=person.key)
    visitor.save_key(person)
    visitor.get("/profile/two-step/change-app")
    visitor.confirm_setup(person)
    visitor.post("/profile/two-step/regenerate-key")
    visitor.change_password(person)
    visitor.post("/profile/two-step/disable")
    site.command("user", "edit", "erin", "--email", "new@example.org")

    letters = site.mail()
    assert [(letter["To"].partition("@")[0], letter["Subject"][8:]) for letter in letters] == [
        ("erin", "Two-step verification set up"),
        ("erin", "Recovery key used"),
        ("erin", "Authenticator app changed"),
        ("erin", "New recovery key created"),
        ("erin", "Password changed"),
        ("erin", "Two-step verification disabled"),
        ("erin", "E-mail address changed"),
        ("new", "E-mail address changed"),
    ]
    told = "".join(letter.get_content() for letter in letters) + str(
        site.contents()["audit_events"]
    )
    assert [secret for secret in [*secrets, person.secret, person.key] if secret in told] == []


def test_the_fifth_failure_is_mailed_once(site, visitor, enrolled_user, clock):
    site.mail()
    visitor.give_password(enrolled_user)
    mailed = []
    for _ in range(6):
        clock.advance(60)
        visitor.submit(code=enrolled_user.wrong_code())
        mailed.append(["knows your password" in letter.get_content() for letter in site.mail()])
    assert mailed == [[], [], [], [], [True], []]


def test_the_settings_page_sends_a_test_mail_and_shows_why_it_waits(site, smtp, admin_browser):
    site.mail()
    site.start(SMTP_URL=smtp.url, MAIL_FROM=SENDER)
    admin_browser.get("/admin/settings")
    admin_browser.submit("Send a test mail")
    site.do_chores()
    assert "outbox: 1 ConnectionRefusedError" in admin_browser.get("/admin/settings").text
