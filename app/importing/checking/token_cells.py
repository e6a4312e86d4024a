"""Reads an authenticator's secret and parameters from a row, and refuses those that cannot work."""

import base64
import re
from functools import cache
from urllib.parse import parse_qsl, urlsplit

from ...primitives import totp, typed
from ...primitives.i18n import _
from ...primitives.refusals import Invalid
from ...primitives.totp import Parameters
from ..columns import titles, values

# The values that each parameter may have. The first is the default.
_SUPPORTED = {
    "type": ["totp"],
    "algorithm": [name.upper() for name in totp.ALGORITHMS],
    "digits": ["6"],
    "period": [str(seconds) for seconds in totp.PERIODS],
    "t0": ["0"],
    # How many steps the token's clock is known to be off.
    "drift": [str(steps) for steps in sorted(range(-1, 2), key=abs)],
}
_COLUMNS = {name: "token_type" if name == "type" else name for name in _SUPPORTED}
# What systems call an ordinary token in a column of types.
_ORDINARY = re.compile(
    r"otp|time|app|authenticator|soft|hard|token|google|oath|fob|bearer|default|standard|none"
)
_KEYCLOAK_KEY_LENGTH = 20
_shared = cache(Parameters)


def has_secret(cells: dict[str, str]) -> bool:
    return bool(cells.get("totp_secret") or cells.get("totp_hex") or cells.get("totp_raw"))


def token_of(cells: dict[str, str]) -> tuple[str, Parameters]:
    """Return the row's secret in Base32, and its parameters."""
    given = {name: _plain(name, text) for name, at in _COLUMNS.items() if (text := cells.get(at))}
    kind = given.get("type", "")
    if _ORDINARY.search(kind) and not (titles.NOT_TIME_BASED.search(kind) or "yubico" in kind):
        given["type"] = "totp"
    text = cells.get("totp_secret", "")
    if text.lower().startswith("otpauth:"):
        text = _from_uri(text, given)
    elif text:
        _refuse_other_encodings(text)
    else:
        text = base64.b32encode(_key_bytes(cells)).decode()
    if cells.get("counter") and "type" not in given and given.get("period", "0") == "0":
        given["type"] = "hotp"
    for name, supported in _SUPPORTED.items():
        if given.get(name, supported[0]) not in supported:
            raise _unsupported(name, given[name])
    algorithm, period = given.get("algorithm", "SHA1"), given.get("period", totp.STEP_SECONDS)
    return _base32(text), _shared(algorithm.lower(), int(period))


def in_capitals(text: str) -> str:
    """Return Base32 in any case as capitals, for a column whose title says that it is TOTP's.

    Text as long as Keycloak's raw keys stays as it is: people export those under that title.
    """
    is_base32 = len(text) != _KEYCLOAK_KEY_LENGTH and re.fullmatch("[A-Za-z2-7]+=*", text)
    return text.upper() if is_base32 else text


def _plain(name: str, text: str) -> str:
    """Return a parameter as `_SUPPORTED` spells it, such as SHA256 for HmacSHA256."""
    word = typed.key(text[:40])
    if name == "algorithm":
        return re.sub(r"^hmac|[\W_]", "", word).upper()
    return re.sub(r"(?<=\d)([.,]0+| ?(s|secs?|seconds|秒))$", "", word)


def _unsupported(name: str, theirs: str) -> Invalid:
    message = _(
        "%(name)s=%(theirs)s is not supported, only %(name)s=%(ours)s.",
        name=name,
        theirs=re.sub(r"[^\w-]", "", theirs)[:10],
        ours="/".join(_SUPPORTED[name]),
    )
    way_out = _("Remove this secret, and the user sets up an app anew.")
    return Invalid(f"{message} {way_out}", field="totp_secret")


def _refuse_other_encodings(text: str) -> None:
    if len(text) >= 32 and values.are_hex([text]):
        if not values.is_hex_key(text):
            message = _(
                "This secret seems to be encrypted, as in Authelia's database. Use the old "
                "system's own export. If it is a plain key in hex, read its column as totp_hex."
            )
            raise Invalid(message, field="totp_secret")
        raise Invalid(
            _("This secret seems to be hex, not Base32. If so, read its column as totp_hex."),
            field="totp_secret",
        )
    # People type Base32 in groups, or with the case changing once; a raw key changes it often.
    if re.fullmatch(r"\S{16,}", text) and "-" not in text and _is_mixed(text):
        message = _(
            "This secret has mixed case, so it is not Base32: Keycloak, for one, stores the raw "
            "key. Import Keycloak's realm export, or read the column as totp_raw."
        )
        raise Invalid(message, field="totp_secret")


def _is_mixed(text: str) -> bool:
    if text.isupper() or text.islower():
        return False
    return len(re.findall("[A-Z][^a-z]*|[a-z][^A-Z]*", text[:1000])) > 2


def _key_bytes(cells: dict[str, str]) -> bytes:
    if raw := cells.get("totp_raw"):
        return raw.encode(errors="replace")
    if not (found := values.HEX.fullmatch(cells["totp_hex"].replace(" ", ""))):
        raise Invalid(_("Enter a hex secret of at least 20 digits."), field="totp_secret")
    return bytes.fromhex(found[1])


def _base32(text: str) -> str:
    is_clean = text.isascii() and text.isalnum()
    secret = text.upper() if is_clean else typed.compact(text[:1000]).rstrip("=")
    # Base32 has no text of 1, 3 or 6 characters beyond a full block (RFC 4648, section 6).
    if not re.fullmatch("[A-Z2-7]{16,256}", secret) or len(secret) % 8 in (1, 3, 6):
        raise Invalid(
            _("Enter a Base32 secret of at least 16 characters, or an otpauth:// URI."),
            field="totp_secret",
        )
    return secret


def _from_uri(text: str, given: dict[str, str]) -> str:
    """Return the URI's secret, and add its parameters to those of the row."""
    if re.match("[^/]*//[^/?#]{100}", text):  # No type is so long, and `urlsplit` normalises it.
        return ""
    try:
        uri = urlsplit(text)
    except ValueError:
        return ""
    query = {name.lower(): value for name, value in parse_qsl(uri.query.replace("&amp;", "&"))}
    query["type"] = query.get("encoder", uri.netloc)  # As Steam's tokens are marked.
    for name in _SUPPORTED.keys() & query.keys():
        if given.setdefault(name, value := _plain(name, query[name])) != value:
            message = _("The URI and the column %(name)s disagree.", name=name)
            raise Invalid(message, field="totp_secret")
    return query.get("secret", "")
