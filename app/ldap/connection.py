"""One connection to one server. No other module imports ldap3, whose defaults are unsafe."""

import socket
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ldap3
from ldap3.core.exceptions import LDAPCommunicationError, LDAPException, LDAPInvalidFilterError
from pyasn1.error import PyAsn1Error

from . import results
from .entries import (
    Answer,
    BadCertificate,
    Declined,
    DirectoryError,
    Outlook,
    Row,
    Silent,
    Unreachable,
)

# The timeout for connecting. It must be whole, because ldap3 packs it as an integer.
OPENING_SECONDS = 3
# Active Directory's largest page is 1,000 entries, and OpenLDAP's usual size limit is 500.
PAGE = 500

_SMALLER_PAGES = (100, 10, None)
_PAGING = "1.2.840.113556.1.4.319"
# adminLimitExceeded, unavailableCriticalExtension and unwillingToPerform
_PAGE_REFUSED = {11, 12, 53}
_DECLINED = {51, 52}  # busy, unavailable
_WITH_POLICY = [(results.PASSWORD_POLICY, False, None)]


class _CheckedTls(ldap3.Tls):  # type: ignore[misc]
    """Checks certificates, which ldap3 does not, and keeps the error, which ldap3 loses."""

    def __init__(self, context: ssl.SSLContext, host: str) -> None:
        super().__init__()
        self._context, self._host = context, host
        self.refusal: ssl.SSLCertVerificationError | None = None

    def wrap_socket(self, connection: Any, do_handshake: bool = False) -> None:
        connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            connection.socket = self._context.wrap_socket(
                connection.socket, server_hostname=self._host
            )
        except ssl.SSLCertVerificationError as error:
            self.refusal = error
            raise


class Connection:
    """A connection for one thread and one operation. Shared, ldap3 mixes up threads' answers."""

    def __init__(
        self,
        url: str,
        ca_file: Path | None,
        own_files: Sequence[Path] = (),
        more_seconds: int = 0,
    ) -> None:
        """Connect, and start TLS if the URL asks for it. `own_files` are a certificate and key."""
        # The DN that the last bind proved, and what the server then said of its password.
        self.bound_as, self.outlook = "", Outlook()
        # From then on the work must not be repeated elsewhere.
        self.has_tried_a_user = False
        self._pages: list[int | None] = [PAGE, *_SMALLER_PAGES]
        self.opening_seconds = seconds = max(OPENING_SECONDS + more_seconds, 1)
        self.url, parts = url, urlsplit(url)
        self.encrypted = parts.scheme != "ldap"
        host, direct = parts.hostname or "", parts.scheme == "ldaps"
        self._tls = _CheckedTls(_context(ca_file, *own_files), host)
        # Each connection gets a new `Server`, because ldap3 remembers in it that it was refused.
        server = ldap3.Server(
            host,
            parts.port or (636 if direct else 389),
            use_ssl=direct,
            tls=self._tls,
            get_info=ldap3.NONE,
            connect_timeout=seconds,
        )
        # The link's `repr` holds the password, so the link never leaves this class.
        self._link = ldap3.Connection(
            server,
            authentication=ldap3.SIMPLE,
            auto_referrals=False,
            auto_range=False,
            auto_escape=False,
            check_names=False,
            return_empty_attributes=False,
            receive_timeout=seconds,
        )
        with self._faults():
            self._link.open(read_server_info=False)
            if self.encrypted and not direct and not self._link.start_tls(read_server_info=False):
                raise Unreachable(f"{url} did not start TLS.")

    def close(self) -> None:
        with suppress(LDAPException, OSError):
            if not self._link.closed:
                self._link.unbind()
        if self._link.socket is not None:
            self._link.socket.close()

    def allow(self, seconds: int) -> None:
        """Wait this long for each answer from now on."""
        self._link.socket.settimeout(seconds)

    def bind(self, dn: str, password: str) -> Answer:
        """Make one try with a password, exactly as it was typed."""
        # With an empty DN or password, a server may report success for an anonymous bind.
        if not dn or not password or "\0" in password:
            return Answer.WRONG
        # Bytes, because ldap3 normalises text, and a full-width password would fail.
        self._bind(ldap3.SIMPLE, dn, password.encode())
        if self._code == results.SUCCESS:
            self.bound_as = dn
        elif self._code not in results.ACCOUNT_REFUSED:
            raise self._refusal("the bind")
        answer, self.outlook = results.of_bind(self._link.result, dn)
        return answer

    def become_anonymous(self) -> None:
        if self._link.user:  # OpenLDAP keeps the identity even of a password that has expired.
            self._bind(ldap3.ANONYMOUS, None, None)
            if self._code != results.SUCCESS:
                raise self._refusal("the anonymous bind")

    def _bind(self, method: str, dn: str | None, password: bytes | None) -> None:
        self.bound_as = ""
        self._link.authentication, self._link.user, self._link.password = method, dn, password
        with self._faults():
            self._link.bind(read_server_info=False, controls=_WITH_POLICY)

    def modify_password(self, dn: str, old: str, new: str) -> None:
        """Change a password by the operation of RFC 3062."""
        with self._faults():
            self._link.extend.standard.modify_password(
                dn.encode(), old.encode(), new.encode(), controls=_WITH_POLICY
            )
        self._require_changed()

    def exchange_value(self, dn: str, attribute: str, old: bytes, new: bytes) -> None:
        """Change a password by deleting one value and adding another."""
        steps = [(ldap3.MODIFY_DELETE, [old]), (ldap3.MODIFY_ADD, [new])]
        with self._faults():
            self._link.modify(dn, {attribute: steps})
        self._require_changed()

    def _require_changed(self) -> None:
        if self._code in _DECLINED:
            raise self._refusal("the change")
        if self._code != results.SUCCESS:
            raise results.of_change(self._link.result)

    def read(
        self, dn: str, attributes: Sequence[str], wanted: str = "(objectClass=*)"
    ) -> Row | None:
        """Return one entry, or None if there is none that matches and may be read."""
        rows = self._ask(dn, wanted, ldap3.BASE, attributes)
        if self._code not in (results.SUCCESS, results.NO_SUCH_OBJECT, results.NO_RIGHTS):
            raise self._refusal(f"reading {dn or 'the root DSE'}")
        return rows[0] if rows else None

    def search(
        self,
        base: str,
        wanted: str,
        attributes: Sequence[str],
        each_page: Callable[[], None] | None = None,
    ) -> Iterator[Row]:
        """Yield every match, or raise. ldap3 itself is silent on a size limit and a wrong base."""
        cookie = None
        while True:
            paging = {"paged_size": self._pages[0], "paged_cookie": cookie}
            rows = self._ask(base, wanted, ldap3.SUBTREE, attributes, **paging)
            if self._code in _PAGE_REFUSED and not (rows or cookie) and self._pages[1:]:
                del self._pages[0]
                continue
            cut_off = self._code != results.SUCCESS and self._refusal(f"the search under {base}")
            cookie = (results.control(self._link.result, _PAGING) or {}).get("cookie")
            if each_page:
                each_page()
            # Whoever wants only the first few needs no more than these.
            yield from map(self.completed, rows)
            if cut_off:
                raise cut_off
            if not cookie:
                return

    def completed(self, row: Row) -> Row:
        """Fetch the rest of each attribute that came as a range, as past 1,500 members."""
        ranged = [name for name in row.values if ";range=" in name]
        if not ranged:
            return row
        values = dict(row.values)
        for name in ranged:
            attribute, _mark, span = name.partition(";range=")
            whole = values[attribute] = list(values.pop(name))
            while not span.endswith("*"):
                start = int(span.partition("-")[2]) + 1
                more = self.read(row.dn, [f"{attribute};range={start}-*"])
                prefix = f"{attribute};range={start}-"
                spans = [key for key in (more.values if more else ()) if key.startswith(prefix)]
                if more is None or not spans:
                    raise DirectoryError(f"{self.url} cut off the {attribute} of {row.dn}.")
                span = spans[0].partition(";range=")[2]
                whole += more.values[spans[0]]
        return Row(row.dn, values)

    def _ask(
        self, base: str, wanted: str, scope: str, attributes: Sequence[str], **paging: object
    ) -> list[Row]:
        with self._faults():
            self._link.search(base, wanted, scope, ldap3.DEREF_NEVER, list(attributes), **paging)
            # The other items are referrals, which a domain's root sends with every answer.
            return [_row(item) for item in self._link.response if "raw_attributes" in item]

    @property
    def _code(self) -> int:
        return int(self._link.result["result"])

    def _refusal(self, what: str) -> DirectoryError:
        result = self._link.result
        said = f"{result['description']}. {results.message(result)}".strip()
        kind = Declined if self._code in _DECLINED else DirectoryError
        return kind(f"{self.url} answered {what} with {said}")

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """Turn whatever ldap3 raises into a `DirectoryError` that names the cause."""
        try:
            yield
        except LDAPInvalidFilterError as error:
            raise DirectoryError(f"LDAP_USER_FILTER or LDAP_GROUP_FILTER: {error}.") from None
        # The last three come from ldap3's decoder, when what answers is no LDAP server.
        except (LDAPException, OSError, PyAsn1Error, LookupError, TypeError, ValueError) as error:
            if self._link.socket is not None:
                self._link.socket.close()
            if refusal := self._tls.refusal:
                raise BadCertificate(f"{self.url}: {refusal.verify_message}") from None
            cause = self._link.last_error if isinstance(error, LDAPCommunicationError) else None
            cause = str(cause or error)
            raise (Silent if "timed out" in cause else Unreachable)(
                f"{self.url}: {cause}"
            ) from None


def _row(item: dict[str, Any]) -> Row:
    values = {name.lower(): listed or [] for name, listed in item["raw_attributes"].items()}
    return Row(item["raw_dn"].decode(), values)


def _context(ca_file: Path | None, *own_files: Path) -> ssl.SSLContext:
    try:
        versions = tuple(path.stat().st_mtime_ns for path in (ca_file, *own_files) if path)
        return _loaded(ca_file, own_files, versions)
    except OSError as error:
        names = "LDAP_CA_FILE" + ", LDAP_CERT_FILE or LDAP_KEY_FILE" * bool(own_files)
        raise BadCertificate(f"{names} cannot be used: {error}") from None


@lru_cache(maxsize=2)
def _loaded(ca_file: Path | None, own_files: Sequence[Path], _versions: object) -> ssl.SSLContext:
    """Load the files once for each version of them: it takes longer than a bind."""
    context = ssl.create_default_context(cafile=ca_file)
    if own_files:  # With a password given, OpenSSL does not ask for one at the terminal.
        context.load_cert_chain(own_files[0], own_files[-1], password="")
    return context
