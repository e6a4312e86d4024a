"""Active Directory, and Samba as a domain controller."""

from typing import ClassVar

from ...primitives import clock, typed
from ...settings import settings
from ..entries import Lockout, Row
from ..syntax import all_of, equals
from .base import Dialect


class ActiveDirectory(Dialect):
    title = "Active Directory"
    defaults: ClassVar = {
        "id": "objectGUID",
        "username": "sAMAccountName",
        "name": "displayName",
        "email": "mail",
        "group_name": "cn",
    }
    state_attributes = (
        "useraccountcontrol",
        "accountexpires",
        "pwdlastset",
        "objectsid",
        "primarygroupid",
    )
    member_attributes = ("member",)
    alias_attribute = "objectsid"
    listing_attributes = member_attributes
    password_attribute = "pwdLastSet"
    changes_for_others = True

    _DISABLED = 0x2
    # Times are tenths of a microsecond since 1601.
    _TICKS = 10**7
    _UNIX_EPOCH = 11_644_473_600 * _TICKS
    _NEVER = 2**63 - 1

    def users(self) -> str:
        # `objectClass=user` would take in the computers.
        return all_of("(sAMAccountType=805306368)", settings().ldap_user_filter)

    def groups(self) -> str:
        # Security groups alone: the domain grants nothing to a mailing list, nor through one.
        return "(&(objectClass=group)(groupType:1.2.840.113556.1.4.803:=2147483648))"

    def domain_names(self) -> set[str]:
        partitions = f"CN=Partitions,{self._root.text('configurationnamingcontext')}"
        wanted = equals("nCName", self._root.text("defaultnamingcontext"))
        rows = self._connection.search(partitions, wanted, ["nETBIOSName", "dnsRoot"])
        return {typed.key(name) for row in rows for key in row.values for name in row.texts(key)}

    def _addressed(self, address: str) -> list[str]:
        filters = [*super()._addressed(address), equals("userPrincipalName", address)]
        # Every account also has its name at the domain as a UPN, which no attribute shows.
        account, _at, domain = address.rpartition("@")
        if account and typed.key(domain) in super().domain_names():
            filters.append(equals("sAMAccountName", account))
        return filters

    def lockout(self, dn: str | None) -> Lockout | None:
        read = self._connection.read
        user = read(dn, ["msDS-ResultantPSO"]) if dn else None
        for holder, prefix in (
            (user.text("msds-resultantpso") if user else "", "msds-"),
            (self._root.text("defaultnamingcontext"), ""),
        ):
            threshold, window = f"{prefix}lockoutthreshold", f"{prefix}lockoutobservationwindow"
            policy = read(holder, [threshold, window]) if holder else None
            if policy and (failures := policy.number(threshold)) is not None:
                ticks = abs(policy.number(window) or self._NEVER)
                seconds = ticks // self._TICKS if ticks < self._NEVER else None
                return Lockout(failures, seconds)
        return None

    def failures(self, dn: str, since: float) -> int:
        row = self._connection.read(dn, ["badPwdCount", "badPasswordTime"])
        if row is None or self._unix(row.number("badpasswordtime") or 0) < since:
            return 0
        return row.number("badpwdcount") or 0

    def count(self, dn: str) -> int | None:
        # No filter tells a hidden attribute from an absent one here.
        row = self._connection.read(dn, ["badPwdCount"])
        return row.number("badpwdcount") if row else None

    def password_ends(self, dn: str) -> float | None:
        attribute = "msds-userpasswordexpirytimecomputed"
        ticks = (row := self._connection.read(dn, [attribute])) and row.number(attribute)
        # The server has accepted it, so an end in the past is our clock's fault.
        is_ahead = ticks and ticks < self._NEVER and self._unix(ticks) > clock.now()
        return self._unix(ticks) if ticks and is_ahead else None

    def change_password(self, dn: str, old: str, new: str) -> None:
        # Anyone who knows the old one may do this. To replace the value would be a reset.
        values = (f'"{text}"'.encode("utf-16-le") for text in (old, new))
        self._connection.exchange_value(dn, "unicodePwd", *values)

    def _unix(self, ticks: int) -> float:
        return (ticks - self._UNIX_EPOCH) / self._TICKS

    def _is_enabled(self, row: Row) -> bool | None:
        flags, expires = row.number("useraccountcontrol"), row.number("accountexpires")
        if flags is None or expires is None:
            return None
        return not flags & self._DISABLED and (not expires or self._unix(expires) > clock.now())

    def _password_set(self, row: Row) -> int | None:
        ticks = row.number("pwdlastset")
        return ticks and (ticks - self._UNIX_EPOCH) // 10

    def _aliases(self, row: Row) -> tuple[bytes, ...]:
        # The primary group lists no members. Its SID is the user's, with another last part.
        sid, group = row.raw("objectsid"), row.number("primarygroupid")
        is_whole = len(sid) >= 12 and len(sid) == 8 + 4 * sid[1]
        # LDAP shows the number as signed.
        return (sid[:-4] + (group % 2**32).to_bytes(4, "little"),) if is_whole and group else ()
