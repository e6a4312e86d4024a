"""A password reaches another machine over verified TLS, or not at all."""

import pytest

from app.store.models import Mail
from app.upkeep import figures
from tests.notices import test_smtp_dialogue as dialogue
from tests.notices.test_smtp_dialogue import SENDER, doctor, heard, start_up_warnings, wait
from tests.support.moody_smtp import HANG_UP, REMOTE
from tests.support.programs import free_port

server, post = dialogue.server, dialogue.post


@pytest.fixture
def server_options():
    return {"host": REMOTE}


@pytest.fixture
def site_settings(server):
    return {"SMTP_URL": server.url("smtp"), "MAIL_FROM": SENDER}


@pytest.fixture(params=["no STARTTLS", "CERTIFICATE_VERIFY_FAILED", "454", "closed"])
def cause(request, server, monkeypatch):
    """Spoil the server's TLS, and return the words by which Nidan names that."""
    if request.param == "no STARTTLS":
        monkeypatch.setitem(server.SMTP_kwargs, "tls_context", None)
    elif request.param == "CERTIFICATE_VERIFY_FAILED":
        monkeypatch.delenv("SSL_CERT_FILE")
    else:
        monkeypatch.setitem(
            server.replies, "STARTTLS", {"454": "454 No"}.get(request.param, HANG_UP)
        )
    return request.param


def needs_tls(site):
    with site.context():
        return next(one.value for one in figures.collect() if one.name == "mail_needs_tls")


def test_without_verified_tls_mail_waits_and_the_operator_is_told_what_to_set(
    site, server, post, cause, caplog
):
    post()
    wait(site, 0)
    wait(site, 6 * 86400)
    [waiting], [fault] = site.rows(Mail), [line for line in doctor(site) if line[8:12] == "mail"]
    assert fault.startswith("fault")
    for told in (start_up_warnings(site), fault, waiting.last_error, caplog.text):
        assert all(words in told for words in (cause, "SSL_CERT_FILE", "smtp+insecure://"))
    assert needs_tls(site) == 1
    assert heard(server, "AUTH") == heard(server, "MAIL") == []


def test_smtp_insecure_lets_the_waiting_mail_go_and_is_warned_of(site, server, post, cause):
    post()
    wait(site, 0)
    site.start(SMTP_URL=server.url("smtp+insecure"), MAIL_FROM=SENDER)
    wait(site, 0)
    assert (server.logins, len(server.received)) == ([("PLAIN", "p@ssword", False)], 1)
    assert "in the clear" in start_up_warnings(site)
    assert [line.split()[0] for line in doctor(site)] == ["ok", "warning"]
    assert needs_tls(site) == 0


@pytest.mark.parametrize("scheme", ["smtp", "smtp+insecure"])
def test_tls_that_verifies_is_used(site, server, post, scheme):
    site.start(SMTP_URL=server.url(scheme), MAIL_FROM=SENDER)
    post()
    wait(site, 0)
    assert server.logins == [("PLAIN", "p@ssword", True)]
    assert "SMTP" not in start_up_warnings(site)


def test_mail_goes_within_30_seconds_of_the_servers_mending(site, server, post):
    server.replies["STARTTLS"] = "454 No"
    post()
    for _ in range(6):
        wait(site, 30)
    server.replies = {}
    wait(site, 30)
    assert (server.logins, needs_tls(site)) == ([("PLAIN", "p@ssword", True)], 0)


def test_mail_without_a_login_needs_no_tls(site, server, post, cause):
    site.start(SMTP_URL=f"smtp://{REMOTE}:{server.port}", MAIL_FROM=SENDER)
    post()
    wait(site, 0)
    assert len(server.received) == 1


@pytest.mark.parametrize("server_options", [{"tls": False}])
@pytest.mark.parametrize("host", ["127.0.0.1", "LocalHost"])
def test_this_machine_gets_the_password_without_tls(site, server, post, host):
    site.start(SMTP_URL=server.url("smtp").replace("127.0.0.1", host), MAIL_FROM=SENDER)
    post()
    wait(site, 0)
    assert server.logins == [("PLAIN", "p@ssword", False)]


def test_doctor_fails_even_if_only_the_server_knows_smtp_url(site, server, post):
    server.replies["STARTTLS"] = "454 No"
    post()
    wait(site, 0)
    assert any(
        line.startswith("fault") and "smtp+insecure://" in line
        for line in doctor(site, SMTP_URL="")
    )


def test_start_up_says_what_to_set_while_the_server_is_down(site, post):
    site.start(SMTP_URL=f"smtp://nidan:secret@{REMOTE}:{free_port()}", MAIL_FROM=SENDER)
    assert "Mail waits unless the server offers STARTTLS" in start_up_warnings(site)
    post()
    wait(site, 0)
    assert needs_tls(site) == 0
