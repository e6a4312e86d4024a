"""389 Directory Server, which FreeIPA is built on. It has a password policy of its own."""

from ...primitives import clock
from .. import syntax
from ..entries import Lockout
from .standard import Standard


class Ds389(Standard):
    title = "389 Directory Server"
    password_attribute = "pwdUpdateTime"

    _DEFAULT = Lockout(3, 600)
    _RULES = ("passwordlockout", "passwordmaxfailure", "passwordresetfailurecount")

    def lockout(self, dn: str | None) -> Lockout | None:
        """Read the user's own policy and the server's, and combine the strictest values."""
        user = self._connection.read(dn, ["pwdPolicySubentry"]) if dn else None
        wanted = "(|(objectClass=*)(objectClass=ldapSubentry))"
        rows = [self._connection.read("cn=config", self._RULES)]
        if own := user and user.text("pwdpolicysubentry"):
            rows.append(row := self._connection.read(own, self._RULES, wanted))
            if not (row and row.raw("passwordlockout")):
                return None
        shown = [row for row in rows if row and row.raw("passwordlockout")]
        found = [
            (
                row.number("passwordmaxfailure") or self._DEFAULT.failures,
                row.number("passwordresetfailurecount") or self._DEFAULT.seconds or 0,
            )
            for row in shown
            if row.text("passwordlockout").lower() == "on"
        ]
        if not found:
            return Lockout(0, None) if shown else None
        thresholds, windows = zip(*found, strict=True)
        return Lockout(min(thresholds), max(windows))

    def presumed_lockout(self, dn: str | None, read: Lockout | None) -> Lockout | None:
        row = self._connection.read(dn, ["retryCountResetTime"]) if dn and read else None
        return self._DEFAULT if read is None or (row and row.values) else None

    def failures(self, dn: str, since: float) -> int:
        times = ("retrycountresettime", "accountunlocktime")
        row = self._connection.read(dn, ["passwordRetryCount", *times])
        if row is None:
            return 0
        # The count starts again at the first of these times, unless the second holds a lock.
        ends = max(syntax.moment(row.text(name)) or 0 for name in times)
        return row.number("passwordretrycount") or 0 if since <= 0 or ends > clock.now() else 0

    def count(self, dn: str) -> int | None:
        # FreeIPA's accounts have a principal, and are counted by Kerberos.
        row = self._connection.read(dn, ["krbPrincipalName"])
        if (row and row.values) or not self.is_readable(dn, "passwordRetryCount"):
            return None
        return self.failures(dn, 0)
