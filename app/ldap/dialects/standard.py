"""OpenLDAP, and other servers that keep to the RFCs."""

import math
from collections.abc import Iterator
from typing import ClassVar

from ...primitives import clock
from ...settings import settings
from .. import syntax
from ..entries import Lockout, Row
from ..syntax import all_of, any_of, equals
from .base import Dialect


class Standard(Dialect):
    title = "LDAP"
    defaults: ClassVar = {
        "id": "entryUUID",
        "username": "uid",
        "name": "displayName",
        "email": "mail",
        "group_name": "cn",
    }
    # In 389 Directory Server only some entries have the second. FreeIPA shows only the third.
    usual_ids = ("nsuniqueid", "entryuuid", "ipauniqueid")
    _STAMPS = ("pwdchangedtime", "pwdupdatetime", "krblastpwdchange")
    _AGEING = ("shadowlastchange", "shadowmax", "shadowinactive")
    state_attributes = (
        "uid",
        "pwdaccountlockedtime",
        "pwdstarttime",
        "pwdendtime",
        "shadowexpire",
        "nsaccountlock",
        "krbprincipalexpiration",
        *_STAMPS,
        "gidnumber",
        *_AGEING,
    )
    member_attributes = ("member", "uniquemember")
    alias_attribute = "memberuid"
    listing_attributes = (*member_attributes, alias_attribute)
    password_attribute = "pwdChangedTime"

    # A `pwdAccountLockedTime` on this day disables an account. Any other is a lock-out.
    _LOCKED_BY_ADMIN = b"00000101"
    _POLICY = ("pwdLockout", "pwdMaxFailure", "pwdFailureCountInterval")

    def users(self) -> str:
        usual = "(|(objectClass=person)(objectClass=posixAccount))"
        return all_of(settings().ldap_user_filter or usual, f"({self.attribute['username']}=*)")

    def groups(self) -> str:
        kinds = ("groupOfNames", "groupOfUniqueNames", "posixGroup")
        filters = [equals("objectClass", kind) for kind in kinds]
        if chosen := settings().ldap_group_filter:
            filters.append(all_of(chosen, self.has_members()))
        return any_of(filters)

    def lockout(self, dn: str | None) -> Lockout | None:
        """Read the user's own policy, or else combine the strictest values of all policies.

        Which one is the default stands only in the server's configuration.
        """
        found = [
            Lockout(failures, row.number("pwdfailurecountinterval") or None)
            for row in self._policies(dn)
            if row.text("pwdlockout").upper() == "TRUE"
            and (failures := row.number("pwdmaxfailure"))
        ]
        if not found:
            return None
        windows = [policy.seconds or 0 for policy in found]
        return Lockout(
            min(found, key=lambda p: p.failures)[0], max(windows) if all(windows) else None
        )

    def _policies(self, dn: str | None) -> Iterator[Row]:
        user = self._connection.read(dn, ["pwdPolicySubentry"]) if dn else None
        own = user.text("pwdpolicysubentry") if user else ""
        if own and (policy := self._connection.read(own, self._POLICY)):
            yield policy
            return
        base = self._base
        tops = [
            top
            for top in self._root.texts("namingcontexts")
            if syntax.dn_key(base).endswith(syntax.dn_key(top))
            and self._connection.read(top, ["1.1"])
        ]
        top = max(tops, key=len, default=base)
        yield from self._connection.search(top, "(objectClass=pwdPolicy)", self._POLICY)

    def failures(self, dn: str, since: float) -> int:
        row = self._connection.read(dn, ["pwdFailureTime"])
        times = map(syntax.moment, row.texts("pwdfailuretime") if row else ())
        return sum(time is not None and time >= since for time in times)

    def count(self, dn: str) -> int | None:
        # Only OpenLDAP shows no vendor. Another server may keep its count under any name.
        found = self.failures(dn, -math.inf)
        is_none = not self._root.raw("vendorname") and self.is_readable(dn, "pwdFailureTime")
        return found or (0 if is_none else None)

    def password_ends(self, dn: str) -> float | None:
        row = self._connection.read(dn, ["krbPasswordExpiration"])
        return syntax.moment(row.text("krbpasswordexpiration")) if row else None

    def _is_enabled(self, row: Row) -> bool:
        return not self._shut_out_by(row)

    def _shut_out_by(self, row: Row) -> tuple[str, ...]:
        now = clock.now()
        # A negative number switches the ageing off, and day 0 only asks for a new password.
        days = [-1 if (number := row.number(name)) is None else number for name in self._AGEING]
        has_aged = days[0] > 0 and min(days) >= 0 and now // clock.DAY > sum(days)
        shuts_out = {
            "pwdaccountlockedtime": row.raw("pwdaccountlockedtime")[:8] == self._LOCKED_BY_ADMIN,
            "nsaccountlock": row.raw("nsaccountlock").lower() == b"true",
            "shadowexpire": 0 < (row.number("shadowexpire") or 0) * clock.DAY <= now,
            "pwdstarttime": not _limit(row, "pwdstarttime", now) <= now,
            "pwdendtime": not now <= _limit(row, "pwdendtime", now),
            "krbprincipalexpiration": not now <= _limit(row, "krbprincipalexpiration", now),
            **dict.fromkeys(self._AGEING, has_aged),
        }
        return tuple(attribute for attribute, does in shuts_out.items() if does)

    def _password_set(self, row: Row) -> int | None:
        changed = syntax.moment(next(filter(None, map(row.text, self._STAMPS)), ""))
        return None if changed is None else round(changed * 10**6)

    def _aliases(self, row: Row) -> tuple[bytes, ...]:
        return tuple(row.values.get("uid", ()))


def _limit(row: Row, attribute: str, otherwise: float) -> float:
    """Read a start or end time. An unreadable one is NaN, which shuts the user out."""
    if not (text := row.text(attribute)):
        return otherwise
    moment = syntax.moment(text)
    return math.nan if moment is None else moment
