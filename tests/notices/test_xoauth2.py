"""The login by XOAUTH2, against a real SMTP server and a real token endpoint."""

import base64

import pytest
from aiosmtpd.smtp import AuthResult

from app.notices import smtp_token
from app.primitives.refusals import Fault
from app.settings.loading import load_settings
from app.store.models import Mail
from tests.notices import test_smtp_dialogue as dialogue
from tests.notices.test_smtp_dialogue import SENDER, doctor, heard, start_up_warnings, wait
from tests.support.moody_smtp import REMOTE
from tests.support.smtp_tokens import DRIP, TokenServer, answer

SECRET = "hunter~2 &+=%"
# The example in Microsoft's "Authenticate an IMAP, POP or SMTP connection using OAuth".
MAILBOX, TOKEN = "test@contoso.onmicrosoft.com", "EwBAAl3BAAUFFpUAo7J3Ve0bjLBWZWCclRC3EoAA"
ENCODED = (
    "dXNlcj10ZXN0QGNvbnRvc28ub25taWNyb3NvZnQuY29tAWF1dGg9QmVhcmVy"
    "IEV3QkFBbDNCQUFVRkZwVUFvN0ozVmUwYmpMQldaV0NjbFJDM0VvQUEBAQ=="
)

server, post = dialogue.server, dialogue.post


@pytest.fixture
def server_options():
    return {"host": REMOTE}


@pytest.fixture
def tokens(server, tmp_path):
    """The endpoint, whose newest token the SMTP server takes unless it has a `refusal`."""
    tokens = TokenServer()
    tokens.authority.cert_pem.write_to_path(tmp_path / "authority.pem", append=True)
    server.refusal, server.explains = None, False

    async def check(session, _arguments):
        server.logins.append(given := await session.challenge_auth(b""))
        if server.explains:
            assert await session.challenge_auth(b'{"status":"401"}') == b""
        right = given.endswith(f" {[TOKEN, *tokens.issued][-1]}\1\1".encode())
        return AuthResult(
            success=right and not server.refusal, handled=False, message=server.refusal
        )

    server.auth_XOAUTH2 = check
    yield tokens
    tokens.stop()


@pytest.fixture
def site_settings(server, tokens):
    return {
        "SMTP_URL": f"smtp://{MAILBOX.replace('@', '%40')}@{REMOTE}:{server.port}",
        "MAIL_FROM": SENDER,
        "SMTP_OAUTH_TOKEN_URL": tokens.url,
        "SMTP_OAUTH_CLIENT_ID": "the-client",
        "SMTP_OAUTH_CLIENT_SECRET": SECRET,
    }


def test_the_request_and_the_login_are_as_microsoft_documents_them(site, server, tokens, post):
    tokens.answer = answer(200, {"token_type": "Bearer", "expires_in": 3599, "access_token": TOKEN})
    post()
    wait(site, 0)
    form = {
        "grant_type": "client_credentials",
        "client_id": "the-client",
        "client_secret": SECRET,
        "scope": "https://outlook.office365.com/.default",
    }
    assert tokens.asked == [
        ("/tenant/oauth2/v2.0/token", "application/x-www-form-urlencoded", form)
    ]
    assert ("AUTH", "XOAUTH2", True) in server.heard
    assert (server.logins, len(server.received)) == ([base64.b64decode(ENCODED)], 1)
    assert [line[:2] for line in doctor(site)] == ["ok"]


def test_a_token_is_kept_until_near_its_end_or_until_the_clock_goes_back(
    site, server, tokens, post
):
    for seconds, asked in [(0, 1), (3298, 1), (1, 2), (-86400, 3)]:
        site.clock.advance(seconds)
        post()
        wait(site, 0)
        assert (len(tokens.asked), site.rows(Mail)) == (asked, [])


@pytest.mark.parametrize("explains", [False, True])
def test_a_refused_token_is_dropped_and_never_quoted(site, server, tokens, post, caplog, explains):
    tokens.answer = answer(200, {"expires_in": 3599, "access_token": TOKEN})
    server.refusal, server.explains = f"535 5.7.3 Not {TOKEN} in {ENCODED}", explains
    post()
    wait(site, 0)
    for told in (site.rows(Mail)[0].last_error, caplog.text, doctor(site)[0]):
        assert "535 5.7.3 Not *** in ***" in told
    server.refusal = tokens.answer = None
    wait(site, 30)
    assert (len(tokens.issued), len(server.received)) == (1, 1)


def test_no_token_goes_without_verified_tls(site, server, tokens, post):
    server.replies["STARTTLS"] = "454 No"
    post()
    wait(site, 0)
    assert "smtp+insecure://" in start_up_warnings(site)
    assert heard(server, "AUTH") == tokens.asked == []


def test_a_server_without_xoauth2_gets_no_token(site, server, post):
    del server.auth_XOAUTH2
    post()
    wait(site, 0)
    assert "no login by XOAUTH2" in site.rows(Mail)[0].last_error
    assert heard(server, "AUTH") == []


def test_the_secret_goes_to_no_unproven_endpoint(site, post):
    stranger = TokenServer()
    site.start(**site.overrides | {"SMTP_OAUTH_TOKEN_URL": stranger.url})
    post()
    wait(site, 0)
    stranger.stop()
    assert "CERTIFICATE_VERIFY_FAILED" in site.rows(Mail)[0].last_error
    assert stranger.asked == []


REFUSAL = {"error": "invalid_client", "error_description": SECRET, "error_codes": [7000215]}
ANSWERS = {
    "refusal": (answer(401, REFUSAL), "401 invalid_client AADSTS7000215"),
    "echo": (answer(400, {"error": SECRET, "error_codes": [SECRET]}), "400"),
    "redirect": ("HTTP/1.0 302 Found\r\nLocation: /elsewhere\r\n\r\n", "302"),
    "no object": (answer(200, [SECRET]), "200"),
    "no token": (answer(200, {"access_token": "hunter\1"}), "200"),
    "too deep": ("HTTP/1.0 200 OK\r\n\r\n" + "[" * 100_000, "200"),
    "no HTTP": (f"{SECRET}\r\n", "not HTTP"),
}


@pytest.mark.parametrize("kind", ANSWERS)
def test_without_a_token_mail_waits_and_no_secret_is_told(site, server, tokens, post, caplog, kind):
    tokens.answer, words = ANSWERS[kind]
    post()
    wait(site, 0)
    assert len(tokens.asked) == 1
    fault = doctor(site)[0]
    assert fault.startswith("fault")
    for told in (site.rows(Mail)[0].last_error, caplog.text, fault):
        assert "SMTP_OAUTH_TOKEN_URL" in told
        assert words in told
    assert "hunter" not in f"{site.contents()} {caplog.text} {fault} {site.settings}"
    tokens.answer = None
    wait(site, 30)
    assert len(server.received) == 1


def test_an_answer_that_drips_is_given_up(site, tokens, post, monkeypatch):
    monkeypatch.setattr(smtp_token, "TIMEOUT", 0.3)
    tokens.answer = DRIP
    post()
    wait(site, 0)
    assert "gave no token" in site.rows(Mail)[0].last_error


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SMTP_OAUTH_TOKEN_URL", f"http://{REMOTE}/token"),
        ("SMTP_OAUTH_TOKEN_URL", "https://me:hunter@127.0.0.1/token"),
        ("SMTP_OAUTH_TOKEN_URL", "https://127.0.0.1/token?secret=hunter"),
        ("SMTP_OAUTH_TOKEN_URL", "https://127.0.0.1/<tenant ID>/token"),
        ("SMTP_OAUTH_TOKEN_URL", None),
        ("SMTP_OAUTH_CLIENT_ID", None),
        ("SMTP_OAUTH_CLIENT_SECRET", None),
        ("SMTP_OAUTH_CLIENT_SECRET", "hunter\n2"),
        ("SMTP_URL", "smtp://127.0.0.1"),
        ("SMTP_URL", "smtp://me:hunter@127.0.0.1"),
    ],
)
def test_a_wrong_setting_is_named_and_not_quoted(site_settings, tmp_path, name, value):
    with pytest.raises(Fault, match=f"{name} must") as raised:
        load_settings(site_settings | {name: value}, home=tmp_path)
    assert "hunter" not in str(raised.value)


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "[::1]"])
def test_an_endpoint_on_this_machine_needs_no_https(site_settings, tmp_path, host):
    load_settings(site_settings | {"SMTP_OAUTH_TOKEN_URL": f"http://{host}/token"}, home=tmp_path)


def test_start_up_warns_of_a_token_url_without_a_server(site):
    site.start(**site.overrides | {"SMTP_URL": None})
    assert "no effect without SMTP_URL" in start_up_warnings(site)
