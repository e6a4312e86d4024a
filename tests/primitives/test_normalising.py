"""Normalising a run of combining marks takes the square of its length."""

import unicodedata

import pytest

from app.primitives import hosts, open_paths, typed

MARKS = "a" + "\u0301" * 5_000 + "\u0316" * 5_000


@pytest.fixture
def lengths(monkeypatch):
    """The length of each text that any code, a library's too, has had normalised."""
    seen, real = [], unicodedata.normalize

    def normalize(form, text):
        seen.append(len(text))
        return real(form, text)

    monkeypatch.setattr(unicodedata, "normalize", normalize)
    return seen


def test_no_door_has_a_long_text_normalised_whole(visitor, lengths):
    assert "at most 254" in visitor.post("/forgot-password", username=MARKS).text
    assert "incorrect" in visitor.post("/login", username=MARKS, password="x").text
    assert not open_paths.covers(["/open"], f"/{MARKS}".encode().decode("latin-1"))
    assert hosts.domain_name(MARKS) is None
    assert 0 < max(lengths) <= 1024


def test_nor_has_an_import(site, lengths):
    refused = site.command(
        "user", "import", "-", stdin=f"username,totp_secret\nkim,otpauth://{MARKS}"
    )
    assert "Line 2, totp_secret" in refused.stderr
    assert 0 < max(lengths) <= 1024


def test_a_long_text_is_still_cleaned():
    assert typed.name("ｓｔａｆｆ, " * 500) == ", ".join(["staff"] * 500) + ","
    disguised = "/open/" + "é" * 2000 + "／．．／closed"
    assert not open_paths.covers(["/open/*"], disguised.encode().decode("latin-1"))
