import base64

import pytest

from app.primitives import totp

RFC_SECRET = base64.b32encode(b"12345678901234567890").decode()


@pytest.mark.parametrize(
    ("moment", "eight_digits"),
    [
        (59, "94287082"),
        (1111111109, "07081804"),
        (1111111111, "14050471"),
        (1234567890, "89005924"),
        (2000000000, "69279037"),
        (20000000000, "65353130"),
    ],
)
def test_rfc_6238_sha1_vectors(moment, eight_digits):
    assert totp.matching_step(RFC_SECRET, eight_digits[-6:], moment) == moment // 30


def test_a_secret_has_160_bits_and_no_padding():
    secret = totp.new_secret()
    assert len(base64.b32decode(secret)) == 20
    assert "=" not in secret
    assert secret != totp.new_secret()
