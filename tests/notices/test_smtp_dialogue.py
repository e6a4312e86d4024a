"""Each class of reply at each step, against a real server."""

import base64
import hmac
import threading

import pytest
from aiosmtpd.smtp import AuthResult

from app.notices import letters, smtp
from app.notices.events import Event
from app.store.database import db, transaction
from app.store.models import Mail, User
from app.upkeep import startup
from tests.support.moody_smtp import HANG_UP, MoodyServer

SENDER = "login@example.org"
QUARTER_HOUR = 15 * 60
SESSION_STEPS = ["greeting", "EHLO", "STARTTLS", "AUTH", "MAIL"]
MAIL_STEPS = ["RCPT", "DATA", "content"]


@pytest.fixture
def server_options():
    return {}


@pytest.fixture
def server(tmp_path, monkeypatch, server_options):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    # Empty, so that no connection spends its time on the system's authorities.
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path / "none"))
    server = MoodyServer(tmp_path / "authority.pem", **server_options)
    server.start()
    yield server
    server.stop()


@pytest.fixture
def site_settings(server):
    return {"SMTP_URL": server.url(), "MAIL_FROM": SENDER}


@pytest.fixture
def post(site, user):
    def put_in_outbox(count=1, to="", text="Hello"):
        with site.context(), transaction():
            for _ in range(count):
                letters.send(db.session.get(User, user.id), Event.TEST_MAIL, lambda: [text], to=to)

    return put_in_outbox


def wait(site, seconds):
    site.clock.advance(seconds)
    site.do_chores()


def heard(server, verb):
    return [argument for command, argument, _tls in server.heard if command == verb]


def doctor(site, **settings):
    result = site.command("doctor", **site.overrides | settings)
    return [line for line in result.stdout.splitlines() if line[8:].startswith(("mail", "outbox"))]


def start_up_warnings(site):
    with site.context():
        return " ".join(startup.warnings())


@pytest.mark.parametrize("step", SESSION_STEPS + MAIL_STEPS)
def test_after_a_passing_failure_mail_goes_within_30_seconds(site, server, post, step):
    for reply in ("421 Closing", "451 Try later", "452 No room", "nonsense", HANG_UP):
        post()
        server.replies = {step: reply}
        for _try in range(5 if reply == "451 Try later" else 1):
            wait(site, 30)
        [waiting] = site.rows(Mail)
        assert reply in waiting.last_error or reply in ("nonsense", HANG_UP)
        server.replies = {}
        wait(site, 30)
        assert site.rows(Mail) == [], reply
    assert len(server.received) == 5


@pytest.mark.parametrize(
    ("step", "reply"),
    [
        *((step, "554 No") for step in SESSION_STEPS),
        ("AUTH", "535 Wrong password"),
        *((step, "530 Log in first") for step in ["MAIL", *MAIL_STEPS]),
    ],
)
def test_a_refusal_of_nidan_itself_pauses_all_mail_loses_none_and_fails_doctor(
    site, server, post, step, reply
):
    server.replies, before = {step: reply}, server.connections
    for _ in range(6):
        post()
        wait(site, 10)
    assert server.connections - before == 2
    assert reply in site.rows(Mail)[0].last_error
    assert any(line.startswith("fault") and reply in line for line in doctor(site))

    wait(site, 6 * 86400)
    server.replies = {}
    wait(site, QUARTER_HOUR)
    assert len(server.received) == 6
    assert [line[:2] for line in doctor(site)] == ["ok"]


@pytest.mark.parametrize("reply", ["queued", "354 Go on"])
def test_a_garbled_receipt_counts_as_none(site, server, post, reply):
    server.replies["content"] = reply
    post()
    for _ in range(14):
        wait(site, 30)
    assert len(heard(server, "DATA")) < 10
    wait(site, 5 * 86400)
    assert (site.rows(Mail), len(site.events("mail_undeliverable"))) == ([], 1)


@pytest.mark.parametrize("step", MAIL_STEPS)
def test_a_refusal_of_one_mail_holds_up_no_other(site, server, post, step):
    server.replies, before = {step: "550 No"}, server.connections
    post(2)
    wait(site, 0)
    assert [mail.attempts for mail in site.rows(Mail)] == [1, 1]
    assert server.connections - before == 1
    server.replies = {}
    post()
    wait(site, QUARTER_HOUR - 1)
    assert len(server.received) == 1
    wait(site, 1)
    assert len(server.received) == 3


@pytest.mark.both_databases
def test_a_restart_or_a_test_mail_ends_the_pause(site, server, post, admin_browser):
    def send_test_mail():
        admin_browser.get("/admin/settings")
        admin_browser.submit("Send a test mail")

    for end_pause in (send_test_mail, lambda: site.start(**site.overrides)):
        server.replies = {"AUTH": "535 Wrong password"}
        post()
        wait(site, 0)
        server.replies = {}
        wait(site, 0)
        assert site.rows(Mail)
        end_pause()
        wait(site, 0)
        assert site.rows(Mail) == []


def test_a_server_that_quotes_the_login_puts_no_password_in_a_log(site, server, post, caplog):
    sent = base64.b64encode(b"\0nidan\0p@ssword").decode()
    server.replies = {"AUTH": f"500 Unknown: AUTH PLAIN {sent} p@ssword"}
    post()
    wait(site, 0)
    assert "AUTH PLAIN *** ***" in caplog.text
    assert len(heard(server, "AUTH")) == 1


@pytest.mark.parametrize(
    ("server_options", "mechanism"),
    [({}, "PLAIN"), ({"auth_exclude_mechanism": ["PLAIN"]}, "LOGIN")],
)
def test_a_password_travels_in_utf_8_and_over_starttls_unasked(site, server, post, mechanism):
    site.start(SMTP_URL=server.url("smtp", "grü%C3%9Fe東"), MAIL_FROM=SENDER)
    assert "in the clear" not in start_up_warnings(site)
    post(text="One\n.\n..two")
    wait(site, 0)
    assert server.logins == [(mechanism, "grüße東", True)]
    assert "One\r\n.\r\n..two" in server.received[0].get_content()


@pytest.mark.parametrize("server_options", [{"auth_exclude_mechanism": ["PLAIN", "LOGIN"]}])
def test_cram_md5_proves_the_password(site, server, post):
    async def check(session, _arguments):
        answer = await session.challenge_auth(b"<1@test>")
        digest = hmac.new("grüße".encode(), b"<1@test>", "md5").hexdigest()
        return AuthResult(success=answer == f"nidan {digest}".encode(), handled=False)

    server.auth_CRAM__MD5 = check
    site.start(SMTP_URL=server.url(password="grüße"), MAIL_FROM=SENDER)
    post()
    wait(site, 0)
    assert len(server.received) == 1


@pytest.mark.parametrize(
    ("server_options", "cause"),
    [({"tls": False}, "no STARTTLS"), ({}, "CERTIFICATE_VERIFY_FAILED")],
)
def test_a_password_that_must_go_in_the_clear_is_warned_of(site, server, post, monkeypatch, cause):
    monkeypatch.delenv("SSL_CERT_FILE")
    site.start(SMTP_URL=server.url("smtp"), MAIL_FROM=SENDER)
    assert cause in start_up_warnings(site)
    assert server.logins == []
    assert [line[:7] for line in doctor(site) if cause in line] == ["warning"]
    post()
    wait(site, 0)
    assert len(server.received) == 1


@pytest.mark.parametrize(
    ("base_url", "name"),
    [
        ("http://192.0.2.1:8000", "[192.0.2.1]"),
        ("http://[2001:db8::1]", "[IPv6:2001:db8::1]"),
        ("https://straße.example", "xn--strae-oqa.example"),
    ],
)
def test_names_and_addresses_are_written_as_smtp_wants_them(site, server, post, base_url, name):
    site.start(SMTP_URL=server.url(), MAIL_FROM="二段 <login@faß.example>", BASE_URL=base_url)
    post(to="kim@straße.example")
    wait(site, 0)
    assert set(heard(server, "EHLO")) == {name}
    assert heard(server, "MAIL") == ["FROM:<login@xn--fa-hia.example>"]
    assert heard(server, "RCPT") == ["TO:<kim@xn--strae-oqa.example>"]


def test_a_server_without_esmtp_gets_helo(site, server, post):
    site.start(SMTP_URL=f"smtp://127.0.0.1:{server.port}", MAIL_FROM=SENDER)
    server.replies = {"EHLO": "502 What?"}
    post()
    wait(site, 0)
    assert len(server.received) == 1


@pytest.mark.parametrize(("late", "sent"), [(17, 1), (290, 1), (10_000, 0)])
def test_a_greeting_may_take_five_minutes_in_which_the_mail_stays_claimed(
    site, server, post, clock, monkeypatch, late, sent
):
    receive, greet, started, leases = smtp.socket.socket.recv_into, threading.Event(), clock.now, []

    def a_second_of_silence(connection, *arguments):
        if clock.now - started < late:
            clock.advance(1)
            leases.append(db.session.scalar(db.select(Mail.due_at)) - clock.now)
            raise TimeoutError
        greet.set()
        return receive(connection, *arguments)

    server.before_greeting = lambda: greet.wait(30)
    monkeypatch.setattr(smtp.socket.socket, "recv_into", a_second_of_silence)
    post()
    wait(site, 0)
    greet.set()
    assert (len(server.received), clock.now - started) == (sent, min(late, 300))
    assert min(leases) > 200
