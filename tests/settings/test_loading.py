import pytest

from app.primitives.refusals import Fault
from app.settings.loading import load_settings


def test_the_home_overrides_defaults_and_the_environment_overrides_both(tmp_path, monkeypatch):
    assert load_settings(home=tmp_path).site_name == "Nidan"
    (tmp_path / "config.py").write_text('SITE_NAME = "Home"\nUNLOCK_MINUTES = 3\n')
    monkeypatch.setenv("NIDAN_UNLOCK_MINUTES", "4")
    settings = load_settings(home=tmp_path)
    assert (settings.site_name, settings.unlock_minutes) == ("Home", 4)
    assert load_settings({"UNLOCK_MINUTES": "5"}, home=tmp_path).unlock_minutes == 5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_file_saved_on_windows_is_read(tmp_path, encoding):
    (tmp_path / "config.py").write_bytes('SITE_NAME = "二段"\r\n'.encode(encoding))
    assert load_settings(home=tmp_path).site_name == "二段"


@pytest.mark.parametrize(
    ("words", "meaning"),
    [
        (["true", "True", "1", "yes", "on", " ON ", True], True),
        (["false", "False", "0", "no", "off", False], False),
    ],
)
def test_words_for_on_and_off(tmp_path, words, meaning):
    for word in words:
        settings = load_settings({"LEGACY_LOGIN": word, "ENFORCEMENT": word}, home=tmp_path)
        assert settings.legacy_login is meaning
        assert settings.enforcement == ("admins" if meaning else "off")


def test_all_wrong_values_are_named_at_once_and_no_secret_is(tmp_path):
    wrong = {
        "BASE_URL": "example.org",
        "DATABASE_URL": "mysql://me:hunter2@db/x",
        "ENFORCEMENT": "some",
        "LEGACY_LOGIN": "maybe",
        "RECOVERY_PASSWORD": "hunter2",
        "SMTP_URL": "smtp://me:hunter2@mail:port",
        "TOLERATED_FAILURES": "-1",
        "TRUSTED_PROXIES": "proxy",
        "UNLOCK_MINUTE": 5,
    }
    with pytest.raises(Fault) as raised:
        load_settings(wrong, home=tmp_path)
    assert [name for name in [*wrong, "MAIL_FROM"] if name not in str(raised.value)] == []
    assert "hunter2" not in str(raised.value)


def test_a_broken_config_file_is_named_by_line(tmp_path):
    (tmp_path / "config.py").write_text('\nRECOVERY_PASSWORD = "hunter2\n')
    with pytest.raises(Fault, match=r"config\.py, line 2") as raised:
        load_settings(home=tmp_path)
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (None, "http://localhost:9000"),
        ("HTTPS://Login.Example.org:443/", "https://login.example.org"),
        ("https://example.org:8443/auth/", "https://example.org:8443/auth"),
        ("http://[::1]:8000", "http://[::1]:8000"),
    ],
)
def test_the_base_url_is_written_as_browsers_write_it(tmp_path, given, expected):
    assert load_settings({"BASE_URL": given}, home=tmp_path, port=9000).base_url == expected
