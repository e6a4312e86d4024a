"""One parser for each setting. A `ValueError` says what is expected and never repeats a secret."""

import os
import re
from collections.abc import Callable
from email.errors import InvalidHeaderDefect
from email.utils import parseaddr
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from urllib.parse import SplitResult, urlsplit
from zoneinfo import available_timezones

from ..primitives import blocklist, hosts, i18n, typed
from . import THIS_MACHINE, database_urls

Parser = Callable[[object], object]

# The names that scripts written for Atlassian Data Center pass with -D.
PROPERTY_NAMES = {
    "atlassian.authentication.legacy.mode": "LEGACY_LOGIN",
    "atlassian.authentication.2sv.enforcement.enabled": "ENFORCEMENT",
    "atlassian.authentication.2sv.rate.limit.tolerated.failures.count": "TOLERATED_FAILURES",
    "atlassian.recovery.password": "RECOVERY_PASSWORD",
}

_TRUE = ("true", "1", "yes", "on")
_FALSE = ("false", "0", "no", "off", "")


def _optional(parse: Parser) -> Parser:
    return lambda value: None if value is None or not str(value).strip() else parse(value)


def _text(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not typed.is_printable(value.strip()):
        raise ValueError("must be one line of text")
    return value.strip()


def _boolean(value: object) -> bool:
    word = typed.key(str(value))
    if word not in _TRUE + _FALSE:
        raise ValueError(f"must be true or false, not {value!r}")
    return word in _TRUE


def _whole_number(lowest: int, highest: int) -> Parser:
    def parse(value: object) -> int:
        digits = typed.name(str(value))
        if not re.fullmatch("[0-9]{1,9}", digits) or not lowest <= int(digits) <= highest:
            raise ValueError(f"must be a whole number from {lowest} to {highest}, not {value!r}")
        return int(digits)

    return parse


def _enforcement(value: object) -> str:
    word = typed.key(str(value))
    if word in _FALSE:
        return "off"
    if word in _TRUE:
        return "admins"
    if word not in ("admins", "everyone"):
        raise ValueError(f"must be off, admins or everyone, not {value!r}")
    return word


def _url(value: object, *schemes: str) -> SplitResult:
    """Split the address, with its host in Punycode: a socket would apply IDNA 2003 to it."""
    expected = "must be an address that starts with " + " or ".join(f"{s}://" for s in schemes)
    if re.search("://[^/?#]*:[^/?#]*[/?#].*@", str(value)):
        raise ValueError("has / ? or # in its password. Write them as %2F, %3F and %23")
    try:
        url = urlsplit(_text(value))
        user, at, server = url.netloc.rpartition("@")
        if not server.startswith("["):
            host, colon, port = server.partition(":")
            name = hosts.domain_name(host) or ""
            server = f"{host if name and host.isascii() else name}{colon}{port}"
            url = url._replace(netloc=f"{user}{at}{server}")
        usable = url.scheme in schemes and url.hostname and url.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise ValueError(f"{expected} and has a host, and a valid port if any")
    return url


def _domain(value: object) -> str:
    if (domain := hosts.domain_name(_text(value))) is None:
        raise ValueError(f"must have a domain name such as example.org, not {value!r}")
    return domain


def _base_url(value: object) -> str:
    url = _url(value, "http", "https")
    path = url.path.rstrip("/")
    if (
        url.username
        or url.query
        or url.fragment
        or not re.fullmatch(r"(/[\w~-][\w.~-]*)*", path, re.A)
    ):
        raise ValueError("must have no user, query or fragment, and a path of plain ASCII words")
    host = f"[{url.hostname}]" if ":" in str(url.hostname) else _domain(url.hostname)
    port = "" if url.port in (None, hosts.DEFAULT_PORTS[url.scheme]) else f":{url.port}"
    return f"{url.scheme}://{host}{port}{path}"


def _site_name(value: object) -> str:
    name = _text(value)
    if len(name) > 64:
        raise ValueError("must have at most 64 characters")
    return name


def _language(value: object) -> str:
    """Read a language's code, also as a locale writes it: `ja_JP.UTF-8`."""
    if (code := re.split("[-_.]", typed.key(str(value)))[0]) not in i18n.LANGUAGES:
        raise ValueError(f"must be {' or '.join(i18n.LANGUAGES)}, not {value!r}")
    return code


def _time_zone(value: object) -> str:
    if (key := typed.key(str(value)).replace(" ", "_")) == "utc":
        return "UTC"
    if found := [name for name in available_timezones() - {"localtime"} if name.lower() == key]:
        return found[0]
    raise ValueError(f"must be an IANA name such as Asia/Tokyo, not {value!r}")


def _contact(value: object) -> str:
    text = typed.name(_text(value)).removeprefix("mailto:")
    if re.match("(?i)https?://\\S+$", text):
        return _url(text, "https", "http").geturl()
    if not re.fullmatch(r"[^\s@:<>?]+@[^\s@:<>?/]+", text):
        raise ValueError(f"must be a mail address, or start with https://, not {value!r}")
    return text


def _database_url(value: object) -> str:
    return database_urls.parse(_text(value))


def _smtp_url(value: object) -> str:
    return _url(value, "smtp", "smtp+starttls", "smtps", "smtp+insecure").geturl()


def _token_url(value: object) -> str:
    url = _url(value, "https", "http")
    if url.scheme != "https" and url.hostname not in THIS_MACHINE:
        raise ValueError("must start with https://, since the client secret is sent to it")
    if "@" in url.netloc or url.query or url.fragment or not re.fullmatch("[!-~]*", url.path):
        raise ValueError("must have no user, query or fragment, and a path in ASCII without spaces")
    return url.geturl()


def _sender(value: object) -> str:
    address = re.fullmatch(r"[^@\s]+@([^@\s]+)", parseaddr(_text(value))[1])
    if address is None or not _is_sent_as(_text(value), address[0]):
        raise ValueError(f"must be an e-mail address, not {value!r}")
    if address[1].isascii():
        return _text(value)
    return f"@{_domain(address[1])}".join(_text(value).rsplit(f"@{address[1]}", 1))


def _is_sent_as(sender: str, address: str) -> bool:
    """Say whether the parser that writes the mail finds this address too, and no other."""
    from email import policy

    try:
        header = policy.default.header_factory("From", sender)
    except (ValueError, LookupError, AttributeError):  # It fails in several ways on bad input.
        return False
    found = [one.addr_spec for one in header.addresses]
    return found == [address] and not any(
        isinstance(d, InvalidHeaderDefect) for d in header.defects
    )


def _password(value: object) -> str:
    if not isinstance(value, str) or not 8 <= len(value) <= 1024:
        raise ValueError("must be text of 8 to 1024 characters")
    return value


def _secret(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text")
    return value


def _bearer_token(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch("[!-~]{8,1024}", value.strip()):
        raise ValueError("must be 8 to 1024 ASCII characters without spaces")
    return value.strip()


def _file(value: object) -> Path:
    path = Path(os.path.expanduser(_text(str(value)))).absolute()  # noqa: PTH111 (Path's would raise)
    try:
        path.open("rb").close()
    except OSError as error:
        raise ValueError(f"must name a file that can be read: {path}: {error.strerror}") from None
    return path


def _blocklist(value: object) -> Path:
    if blocklist.is_packed(path := _file(value)):
        raise ValueError(f"must name a text file. Unpack {path} first")
    return path


def _ldap_urls(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else re.split(r"[\s,;]+", str(value))
    return tuple(_url(item, "ldaps", "ldap+starttls", "ldap").geturl() for item in items if item)


def _ldap_attributes(value: object) -> tuple[tuple[str, str], ...]:
    if isinstance(value, dict):
        value = ",".join(f"{field}={attribute}" for field, attribute in value.items())
    pairs = [re.fullmatch(r"\s*(\w+)\s*=\s*([\w;-]+)\s*", part) for part in _text(value).split(",")]
    if not all(pairs):
        raise ValueError('must be pairs such as "username=cn, email=mail"')
    known = ("id", "username", "name", "email", "group_name", "given_name", "family_name")
    if any(pair[1].lower() not in known for pair in pairs if pair):
        raise ValueError(f"can name only these fields: {', '.join(known)}")
    return tuple((pair[1].lower(), pair[2]) for pair in pairs if pair)


def _listed(text: str) -> list[str]:
    """Split a list at commas, spaces and lines, and drop its comments, quotes and brackets."""
    return re.findall(r"""[^\s,;"'\[\]]+""", re.sub("#.*", "", text))


def _networks(value: object) -> tuple[IPv4Network | IPv6Network, ...]:
    items = value if isinstance(value, list | tuple | set) else _listed(str(value or ""))
    try:
        return tuple(ip_network(str(item).strip(), strict=False) for item in items if item)
    except ValueError as error:
        raise ValueError(f"must list addresses or networks: {error}") from None


PARSERS: dict[str, Parser] = {
    "BASE_URL": _optional(_base_url),
    "SITE_NAME": _site_name,
    "LANGUAGE": _language,
    "TIME_ZONE": _time_zone,
    "HELP_CONTACT": _optional(_contact),
    "DATABASE_URL": _optional(_database_url),
    "DATABASE_CONNECTIONS": _whole_number(2, 1000),
    "LEGACY_LOGIN": _boolean,
    "ENFORCEMENT": _enforcement,
    "TOLERATED_FAILURES": _whole_number(0, 1_000_000),
    "RECOVERY_PASSWORD": _optional(_password),
    "UNLOCK_MINUTES": _whole_number(1, 1440),
    "SMTP_URL": _optional(_smtp_url),
    "MAIL_FROM": _optional(_sender),
    "SMTP_OAUTH_TOKEN_URL": _optional(_token_url),
    "SMTP_OAUTH_CLIENT_ID": _optional(_text),
    "SMTP_OAUTH_CLIENT_SECRET": _optional(_text),
    "SMTP_OAUTH_SCOPE": _text,
    "TRUSTED_PROXIES": _networks,
    "COOKIE_DOMAIN": _optional(_domain),
    "IDLE_MINUTES": _optional(_whole_number(1, 576_000)),
    "PASSWORD_BLOCKLIST": _optional(_blocklist),
    "METRICS_TOKEN": _optional(_bearer_token),
    "AUDIT_TO_STDOUT": _boolean,
    "DRAIN_SECONDS": _whole_number(0, 3600),
    "LDAP_URL": _optional(_ldap_urls),
    "LDAP_BASE_DN": _optional(_text),
    "LDAP_BIND_DN": _optional(_text),
    "LDAP_BIND_PASSWORD": _optional(_secret),
    "LDAP_CA_FILE": _optional(_file),
    "LDAP_CERT_FILE": _optional(_file),
    "LDAP_KEY_FILE": _optional(_file),
    "LDAP_TIMEOUT_SECONDS": _whole_number(1, 120),
    "LDAP_PASSWORD_CHANGE": _boolean,
    "LDAP_PASSWORD_URL": _optional(lambda value: _url(value, "https", "http").geturl()),
    "LDAP_USER_FILTER": _optional(_text),
    "LDAP_GROUP_FILTER": _optional(_text),
    "LDAP_ATTRIBUTES": _optional(_ldap_attributes),
    "LDAP_SYNC_MINUTES": _whole_number(1, 10_080),
    "LDAP_LOCKOUT_FAILURES": _optional(_whole_number(0, 1000)),
    "LDAP_LOCKOUT_MINUTES": _optional(_whole_number(1, 525_600)),
    "SESSION_HOURS": _whole_number(1, 8760),
    "REMEMBER_DAYS": _whole_number(1, 400),
    "ARGON2_MEMORY_KIB": _whole_number(128, 1_048_576),
    "ARGON2_TIME_COST": _whole_number(1, 20),
    "ARGON2_PARALLELISM": _whole_number(1, 16),
}
