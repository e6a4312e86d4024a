"""A directory as its admin sees it, alike on OpenLDAP and Active Directory.

The shortest way to a site with a directory user, once a conftest imports `openldap` from here:

    dana = openldap.attach(site).add_user("dana", enrolled=True)
    site.visitor().log_in(dana)
    openldap.disable(dana)
    openldap.sync()
"""

import itertools
import secrets
from dataclasses import dataclass

import pytest

from app.accounts import users

from .ldap_servers import SERVICE_PASSWORD, Slapd, ldif
from .site import PASSWORD, Person


@dataclass
class Member(Person):
    dn: str = ""


class Directory:
    site = None

    def __init__(self, server, base):
        self.server, self.base = server, base
        self.people, self.groups = f"ou=people,{base}", f"ou=groups,{base}"
        self.settings = {
            "LDAP_URL": server.url,
            "LDAP_BASE_DN": base,
            "LDAP_BIND_DN": server.reader,
            "LDAP_BIND_PASSWORD": SERVICE_PASSWORD,
            "LDAP_CA_FILE": str(server.ca_file),
        }

    def attach(self, site, **settings):
        """Restart the site with this directory. Its commands and servers get it too."""
        self.site = site
        site.fixed = site.fixed | self.settings | settings
        site.start(**site.overrides)
        return self

    def sync(self, *flags, succeeds=True):
        result = self.site.command("directory", "sync", *flags)
        assert (result.exit_code == 0) == succeeds, result.output
        return result.output

    def add_unit(self, name):
        dn = f"ou={name},{self.base}"
        self.server.add(ldif(dn, objectClass="organizationalUnit", ou=name))
        return dn

    def add_entry(self, username, password=PASSWORD, *, rdn=None, under=None, **attributes):
        """Add a person to the directory alone."""
        username = self.unique(username)
        dn = f"{rdn or f'{self.naming}={username}'},{under or self.people}"
        usual = {"mail": f"{username}@example.org"} | self.account(username, password)
        self.server.add(ldif(dn, **usual | attributes))
        return Member(self.site and self.site.clock, 0, username, password, dn=dn)

    def add_user(self, username, *, groups=(), enrolled=False, **options):
        """Add a person, with new groups, and sync, so that they are a user of the site."""
        person = self.add_entry(username, **options)
        for name in groups:
            self.add_group(name, person)
        self.sync()
        with self.site.context():
            person.id = users.find(person.username).id
        return self.site.enroll(person) if enrolled else person

    def add_group(self, name, *members, under=None):
        """Members are people, or the DNs that this returns."""
        escaped = name.replace(",", "\\,")
        dn = f"cn={escaped},{under or self.groups}"
        listed = [getattr(member, "dn", member) for member in members]
        self.server.add(ldif(dn, cn=name, **self.group(listed)))
        return dn

    def join(self, group, member):
        self.server.change(group, "add", member=getattr(member, "dn", member))

    def leave(self, group, member):
        self.server.change(group, "delete", member=getattr(member, "dn", member))

    def move(self, person, rdn, under=None):
        self.server.move(person.dn, rdn, under)
        person.dn = f"{rdn},{under or self.people}"

    def delete(self, person):
        self.server.delete(person.dn)


class OpenLdap(Directory):
    naming = "uid"

    def __init__(self, server):
        super().__init__(server, server.base)
        self._changes = 0

    def unique(self, name):
        return name

    @staticmethod
    def account(username, password):
        names = dict.fromkeys(("uid", "cn", "sn"), username)
        return {"objectClass": "inetOrgPerson", "userPassword": password, **names}

    def group(self, members):
        # A group must have a member, and the service account is no user.
        return {"objectClass": "groupOfNames", "member": [self.server.reader, *members]}

    def rename(self, person, username):
        self.move(person, f"uid={username}")
        person.username = username

    def disable(self, person):
        self.server.change(person.dn, pwdAccountLockedTime="000001010000Z")

    def enable(self, person):
        self.server.change(person.dn, pwdAccountLockedTime=[])

    def expire(self, person):
        self.server.change(person.dn, "add", objectClass="shadowAccount", shadowExpire=1000)

    def set_password(self, person, password):
        self.server.change(person.dn, userPassword=password)
        # The server's own stamp is in whole seconds, and a test is quicker than that.
        self._changes += 1
        self.stamp_password(person, f"209901010000{self._changes:02}Z")
        self.server.change(person.dn, pwdReset=[])
        person.password = password

    def stamp_password(self, person, time):
        change = f"changetype: modify\nreplace: pwdChangedTime\npwdChangedTime: {time}\n"
        self.server.administer("ldapmodify", "-e", "relax", stdin=ldif(person.dn)[:-1] + change)

    def demand_new_password(self, person):
        self.server.change(person.dn, pwdReset="TRUE")

    def failures(self, person):
        return len(self.server.values(person.dn, "pwdFailureTime"))


class Directory389(OpenLdap):
    def disable(self, person):
        self.server.change(person.dn, nsAccountLock="true")

    def enable(self, person):
        self.server.change(person.dn, nsAccountLock=[])

    def set_password(self, person, password):
        self.server.change(person.dn, userPassword=password)
        self._changes += 1
        self.server.change(person.dn, pwdUpdateTime=f"209901010000{self._changes:02}Z")
        person.password = password

    def demand_new_password(self, person):
        self.server.set_policy(passwordMustChange="on")
        self.server.change(person.dn, userPassword=person.password)

    def failures(self, person):
        return sum(map(int, self.server.values(person.dn, "passwordRetryCount")))


class ActiveDirectory(Directory):
    """A branch of the shared domain. Account names get a suffix, as each exists once in it."""

    naming = "cn"

    def __init__(self, server):
        self._suffix = secrets.token_hex(3)
        super().__init__(server, f"ou=test{self._suffix},{server.base}")
        units = (self.base, self.people, self.groups)
        server.add(*(ldif(dn, objectClass="organizationalUnit") for dn in units))

    def unique(self, name):
        return name if name.endswith(self._suffix) else name + self._suffix

    @staticmethod
    def account(username, password):
        return {
            "objectClass": "user",
            "sAMAccountName": username,
            "userPrincipalName": f"{username}@corp.test",
            "unicodePwd": _quoted(password),
            "userAccountControl": 512,
        }

    def group(self, members):
        return {"objectClass": "group", "member": members}

    def rename(self, person, username):
        person.username = username = self.unique(username)
        self.move(person, f"cn={username}")
        addresses = {"userPrincipalName": f"{username}@corp.test"}
        self.server.change(person.dn, sAMAccountName=username, **addresses)

    def disable(self, person):
        self.server.change(person.dn, userAccountControl=514)

    def enable(self, person):
        self.server.change(person.dn, userAccountControl=512)

    def expire(self, person):
        self.server.change(person.dn, accountExpires=130_000_000_000_000_000)

    def set_password(self, person, password):
        self.server.change(person.dn, unicodePwd=_quoted(password))
        person.password = password

    def demand_new_password(self, person):
        self.server.change(person.dn, pwdLastSet=0)

    def add_entry_with_guid_byte(self, byte):
        """Add people until the server gives one a GUID with this byte, and return that one."""
        for number in itertools.count():
            dn, username = f"cn=try{number},{self.people}", self.unique(f"try{number}-")
            self.server.add(ldif(dn, objectClass="user", sAMAccountName=username))
            if byte in self.server.values(dn, "objectGUID")[0]:
                person = Member(self.site.clock, 0, username, dn=dn)
                self.set_password(person, PASSWORD)
                self.enable(person)
                return person
        raise AssertionError

    def give_policy(self, person, threshold=3):
        """Apply a fine-grained password policy. Only an admin may read one."""
        container = f"CN=Password Settings Container,CN=System,{self.server.base}"
        policy = {
            "PasswordSettingsPrecedence": 1,
            "PasswordReversibleEncryptionEnabled": "FALSE",
            "PasswordHistoryLength": 0,
            "PasswordComplexityEnabled": "FALSE",
            "MinimumPasswordLength": 0,
            "MinimumPasswordAge": 0,
            "MaximumPasswordAge": -42 * 24 * 3600 * 10**7,
            "LockoutThreshold": threshold,
            "LockoutObservationWindow": -6 * 10**9,
            "LockoutDuration": -6 * 10**9,
            "PSOAppliesTo": person.dn,
        }
        self.server.add(
            ldif(
                f"CN={person.username},{container}",
                objectClass="msDS-PasswordSettings",
                **{f"msDS-{name}": value for name, value in policy.items()},
            )
        )

    def failures(self, person):
        return int(self.server.values(person.dn, "badPwdCount")[0])


def _quoted(password):
    return f'"{password}"'.encode("utf-16-le")


@pytest.fixture
def openldap(tmp_path):
    server = Slapd(tmp_path / "slapd")
    yield OpenLdap(server)
    server.stop()
