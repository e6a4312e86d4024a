"""A real OpenLDAP and a real Samba Active Directory on loopback, with a private authority."""

import base64
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

import pytest
import trustme

from .programs import Program, free_port, is_listening, require

SERVICE_PASSWORD = "Reader-secret-1"


def ldif(dn, **attributes):
    """One record. A value may be a list."""
    lines = []
    for name, values in {"dn": dn, **attributes}.items():
        for value in values if isinstance(values, list) else [values]:
            raw = value if isinstance(value, bytes) else str(value).encode()
            lines.append(f"{name}:: {base64.b64encode(raw).decode()}")
    return "\n".join(lines) + "\n\n"


def write_certificates(folder, names=("localhost", "127.0.0.1")):
    # Valid on the real clock and on the tests' own, whichever is running.
    authority, span = trustme.CA(), {"not_before": datetime(2020, 1, 1)}
    authority.cert_pem.write_to_path(folder / "ca.pem")
    certificate = authority.issue_cert(*names, **span)
    certificate.cert_chain_pems[0].write_to_path(folder / "server.pem")
    certificate.private_key_pem.write_to_path(folder / "server.key")
    (folder / "server.key").chmod(0o600)
    client = authority.issue_cert("nidan.test", **span)
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    client.private_key_pem.write_to_path(folder / "client.key")


class LdapServer:
    """Changed with OpenLDAP's own tools, so that no test leans on the client under test."""

    @property
    def ca_file(self):
        return self.folder / "ca.pem"

    def _admin_url(self):
        return self.url

    def _tool(self, name, account, *arguments, stdin=None):
        return subprocess.run(
            [
                require(name),
                "-x",
                "-H",
                self._admin_url(),
                "-D",
                account[0],
                "-w",
                account[1],
                *arguments,
            ],
            input=stdin,
            capture_output=True,
            text=True,
            check=False,
            env=os.environ | {"LDAPTLS_CACERT": str(self.ca_file)},
        )

    def administer(self, tool, *arguments, stdin=None):
        result = self._tool(tool, self.admin, *arguments, stdin=stdin)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def accepts(self, dn, password):
        """Bind once, as any other client of the directory would."""
        result = self._tool("ldapsearch", (dn, password), "-s", "base", "-b", "", "1.1")
        return result.returncode == 0

    def now(self):
        """The real time, which the server keeps whatever the test's clock says."""
        (mark := self.folder / "now").write_text("now")
        return mark.stat().st_mtime

    def add(self, *records):
        self.administer("ldapadd", stdin="".join(records))

    def change(self, dn, how="replace", **attributes):
        steps = "-\n".join(
            f"{how}: {name}\n" + ldif(dn, **{name: values}).partition("\n")[2][:-1]
            for name, values in attributes.items()
        )
        self.administer("ldapmodify", stdin=f"{ldif(dn)[:-1]}changetype: modify\n{steps}\n")

    def move(self, dn, rdn, parent=None):
        self.administer("ldapmodrdn", "-r", *(("-s", parent) if parent else ()), dn, rdn)

    def delete(self, *dns):
        self.administer("ldapdelete", *dns)

    def values(self, dn, attribute):
        found = self.administer("ldapsearch", "-LLL", "-s", "base", "-b", dn, attribute)
        lines = (line.partition(" ") for line in found.splitlines())
        return [
            base64.b64decode(value) if name.endswith("::") else value.encode()
            for name, _space, value in lines
            if name.rstrip(":") == attribute
        ]


class Slapd(LdapServer):
    """It starts in a tenth of a second, so each test has its own."""

    base = "dc=nidan,dc=test"
    admin = (f"cn=admin,{base}", "admin-secret")
    reader = f"cn=reader,{base}"
    # This account gets 500 entries at most, even with paging.
    capped = f"cn=capped,{base}"
    policy = f"cn=policy,{base}"

    def __init__(self, folder, records=(), names=("localhost", "127.0.0.1")):
        """`records` are loaded before the start, which is far quicker than adding them."""
        self.folder, self._program = folder, None
        (folder / "db").mkdir(parents=True)
        write_certificates(folder, names)
        self.plain_port, self.port = free_port(), free_port()
        self.url = f"ldaps://127.0.0.1:{self.port}"
        self._configure()
        first = [
            ldif(self.base, objectClass="domain", dc="nidan"),
            ldif(
                self.policy,
                objectClass=["device", "pwdPolicy"],
                cn="policy",
                pwdAttribute="userPassword",
                pwdLockout="TRUE",
                pwdMaxFailure=3,
                pwdFailureCountInterval=1800,
                pwdMustChange="TRUE",
            ),
            *(
                ldif(f"ou={unit},{self.base}", objectClass="organizationalUnit", ou=unit)
                for unit in ("people", "groups")
            ),
            *(
                ldif(dn, objectClass="person", cn=cn, sn=cn, userPassword=SERVICE_PASSWORD)
                for dn, cn in ((self.reader, "reader"), (self.capped, "capped"))
            ),
        ]
        load = [require("slapadd"), "-q", "-f", folder / "slapd.conf"]
        subprocess.run(load, input="".join([*first, *records]).encode(), check=True)
        self.start()

    def _admin_url(self):
        return f"ldap://127.0.0.1:{self.plain_port}"

    def _configure(self, access="", tls=""):
        schemas = ("core", "cosine", "inetorgperson", "nis")
        (self.folder / "slapd.conf").write_text(
            "".join(f"include /etc/ldap/schema/{name}.schema\n" for name in schemas)
            + f"""modulepath /usr/lib/ldap
moduleload back_mdb
moduleload refint
moduleload ppolicy
TLSCertificateFile {self.folder}/server.pem
TLSCertificateKeyFile {self.folder}/server.key
{tls}
# As in Active Directory, a name with an empty password succeeds, as nobody.
allow bind_anon_dn
sizelimit size.soft=500 size.hard=500 size.prtotal=unlimited
database mdb
suffix {self.base}
rootdn {self.admin[0]}
rootpw {self.admin[1]}
directory {self.folder}/db
maxsize 1073741824
dbnosync
index objectClass,uid,mail,member,uniqueMember,memberUid,entryUUID eq
limits dn.exact="{self.capped}" size=500 size.prtotal=500
access to attrs=userPassword by self write by anonymous auth by * none
{access}
access to * by users read by * none
overlay refint
refint_attributes member
overlay ppolicy
ppolicy_default {self.policy}
ppolicy_use_lockout
"""
        )

    def start(self):
        urls = f"ldap://127.0.0.1:{self.plain_port} {self.url}"
        command = [require("slapd"), "-d", "stats", "-f", self.folder / "slapd.conf", "-h", urls]
        self._program = Program(command, self.folder)
        self._program.wait_for(lambda: "slapd starting" in self._program.stderr)
        self._program.wait_for(lambda: is_listening(self.port))

    def stop(self):
        self._program.kill()

    def hide(self, what):
        """Take from the service account its right to read this, in the words of `access to`."""
        self.reconfigure(f'access to {what} by dn.exact="{self.reader}" none by * break')

    def reconfigure(self, access="", tls=""):
        self.stop()
        self._configure(access, tls)
        self.start()

    def freeze(self):
        """From now on the system accepts its connections, and it never answers."""
        self._program.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._program.process.send_signal(signal.SIGCONT)

    def binds_as(self, dn):
        """How often anyone has tried this entry's password since the start."""
        return self._program.stderr.count(f'BIND dn="{dn}" method=128')


class Samba(LdapServer):
    """A domain takes many seconds to make and its ports are fixed, so all test runs share one.

    Each process that uses it holds a shared lock. A keeper waits for the last to let go, however
    that process ends, and then stops the server.
    """

    base = "DC=nidan,DC=test"
    admin = ("Administrator@nidan.test", "Admin-secret-1")
    reader = f"CN=reader,CN=Users,{base}"
    url = "ldaps://127.0.0.1"
    plain_port = 389
    # A short path, because it holds Unix sockets.
    folder = Path(tempfile.gettempdir()) / "nidan-samba"

    _KEEPER = """
import fcntl, shutil, subprocess, sys
folder, *command = sys.argv[1:]
server = subprocess.Popen(command)
with open(folder + ".users") as users:
    fcntl.flock(users, fcntl.LOCK_EX)
    server.terminate()
    server.wait()
    shutil.rmtree(folder)
"""

    # Over LDAP a password can be dated only now or never, so this writes to the database's file.
    _BACKDATE = """
import sys, samba.auth, samba.param, samba.samdb
folder, dn = sys.argv[1:]
(config := samba.param.LoadParm()).load(folder + "/etc/smb.conf")
session = samba.auth.system_session()
db = samba.samdb.SamDB(folder + "/private/sam.ldb", config, session_info=session)
change = f"dn: {dn}\\nchangetype: modify\\nreplace: pwdLastSet\\npwdLastSet: {13 * 10**16}\\n"
db.modify_ldif(change, ["local_oid:1.3.6.1.4.1.7165.4.3.12:0"])
"""

    def __init__(self):
        require("samba")
        if os.geteuid() != 0:
            pytest.skip("Samba needs root, for its ports and the owners of its files")
        self._use = self.folder.with_suffix(".users").open("w")
        fcntl.flock(self._use, fcntl.LOCK_SH)
        with self.folder.with_suffix(".start").open("w") as starting:
            fcntl.flock(starting, fcntl.LOCK_EX)
            if not (self.folder / "ready").exists() or not is_listening(636):
                self._start()

    def backdate_password(self, dn):
        """Have the password be from 2012."""
        subprocess.run(["/usr/bin/python3", "-c", self._BACKDATE, self.folder, dn], check=True)

    def leave(self):
        self._use.close()

    def _start(self):
        taken = [port for port in (389, 636, 3268, 3269) if is_listening(port)]
        assert not taken, f"Samba needs the ports {taken}"
        folder = self.folder
        shutil.rmtree(folder, ignore_errors=True)
        for part in (folder, folder / "etc", folder / "run"):
            part.mkdir(0o755)
        write_certificates(folder)
        config = self._provision()
        samba = [require("samba"), "-s", config, "--foreground", "--debug-stdout", "--model=single"]
        keeper = Program([sys.executable, "-c", self._KEEPER, folder, *samba], folder)
        keeper.wait_for(lambda: is_listening(636) and self.accepts(*self.admin))
        self.change(self.base, lockoutThreshold=3, minPwdAge=0, maxPwdAge=0, pwdProperties=0)
        password = f'"{SERVICE_PASSWORD}"'.encode("utf-16-le")
        account = {"sAMAccountName": "reader", "unicodePwd": password, "userAccountControl": 512}
        self.add(ldif(self.reader, objectClass="user", **account))
        (folder / "ready").touch()

    def _provision(self):
        folder, config = self.folder, self.folder / "etc/smb.conf"
        # LDAP alone, on loopback alone.
        confined = {
            "server services": "ldap",
            "interfaces": "127.0.0.1",
            "bind interfaces only": "Yes",
        }
        options = confined | {
            "disable netbios": "yes",
            "dns proxy": "no",
            "multicast dns register": "no",
            "allow dns updates": "disabled",
            "tls cafile": self.ca_file,
            "tls certfile": folder / "server.pem",
            "tls keyfile": folder / "server.key",
            "pid directory": folder / "run",
            "ncalrpc dir": folder / "run/ncalrpc",
            "winbindd socket directory": folder / "run/winbindd",
            "ntp signd socket directory": folder / "run/ntp",
            "log file": folder / "samba.log",
            "old password allowed period": 0,
        }
        lines = [f"{name} = {value}" for name, value in options.items()]
        config.touch()
        provision = [
            *(require("samba-tool"), "domain", "provision", "-s", config, f"--targetdir={folder}"),
            *("--server-role=dc", "--dns-backend=NONE", "--realm=NIDAN.TEST", "--domain=NIDAN"),
            *("--host-name=dc1", "--host-ip=127.0.0.1", f"--adminpass={self.admin[1]}"),
            *(f"--option={line}" for line in lines),
        ]
        made = subprocess.run(provision, capture_output=True, text=True, check=False)
        assert made.returncode == 0, made.stderr
        # Provisioning leaves out some options whose value is "no" or 0.
        config.write_text("\n".join([config.read_text(), "[global]", *lines, ""]))
        for name, value in (confined | {"dns forwarder": ""}).items():
            read = [require("testparm"), "-s", f"--parameter-name={name}", config]
            assert subprocess.run(read, capture_output=True, text=True).stdout.strip() == value
        return config
