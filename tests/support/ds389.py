"""A real 389 Directory Server on loopback. It writes nothing outside its folder."""

import getpass
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from .ldap_servers import SERVICE_PASSWORD, LdapServer, ldif, write_certificates
from .programs import Program, free_port, is_listening, require

TEMPLATE = Path("/usr/share/dirsrv/data/template-dse.ldif")
POLICY = {
    "passwordLockout": "on",
    "passwordMaxFailure": 3,
    "passwordResetFailureCount": 1800,
    "passwordLockoutDuration": 1800,
    "passwordTrackUpdateTime": "on",
    "passwordStorageScheme": "SSHA512",
}


class Ds389(LdapServer):
    base = "dc=nidan,dc=test"
    admin = ("cn=manager", "admin-secret")
    reader = f"cn=reader,{base}"

    def __init__(self):
        self._server = require("ns-slapd")
        self.folder = Path(tempfile.mkdtemp(prefix="nidan-389-"))
        self.plain_port, self.port = free_port(), free_port()
        self.url = f"ldaps://127.0.0.1:{self.port}"
        shutil.copytree("/etc/dirsrv/config", self.folder / "config")
        shutil.copytree("/etc/dirsrv/schema", self.folder / "config/schema")
        self._import_certificate()
        self._configure()
        self.start()
        self._fill()

    def _admin_url(self):
        return f"ldap://127.0.0.1:{self.plain_port}"

    def _import_certificate(self):
        write_certificates(self.folder)
        for command in (
            "certutil -N -d config --empty-password",
            "certutil -A -d config -n authority -t CT,, -i ca.pem",
            "openssl pkcs12 -export -in server.pem -inkey server.key -name Server-Cert "
            "-out server.p12 -passout pass:x",
            "pk12util -i server.p12 -d config -W x",
        ):
            program, *arguments = command.split()
            run = [require(program), *arguments]
            subprocess.run(run, cwd=self.folder, check=True, capture_output=True)

    def _configure(self):
        config = self.folder / "config"
        listening = {
            "nsslapd-listenhost": "127.0.0.1",
            "nsslapd-securelistenhost": "127.0.0.1",
            "nsslapd-security": "on",
            "nsslapd-secureport": self.port,
            "nsslapd-threadnumber": 8,
            "nsslapd-accesslog-logbuffering": "off",
        }
        more = "".join(f"\n{name}: {value}" for name, value in (listening | POLICY).items())
        hashing = [require("pwdhash"), "-s", "SSHA512", self.admin[1]]
        values = {
            **dict.fromkeys(("config_dir", "cert_dir", "inst_dir"), config),
            **dict.fromkeys(("ldapi_enabled", "ldapi_autobind"), "off"),
            "schema_dir": config / "schema",
            "db_lib": "bdb",
            "fqdn": "localhost",
            "ds_user": getpass.getuser(),
            "ds_suffix": self.base,
            "ds_port": f"{self.plain_port}{more}",
            "rootdn": self.admin[0],
            "ds_passwd": subprocess.check_output(hashing, text=True).strip(),
        }

        def filled(match):
            if match[1] not in values:
                values[match[1]] = self.folder / match[1]
                values[match[1]].mkdir()
            return str(values[match[1]])

        cipher = ldif(
            "cn=RSA,cn=encryption,cn=config",
            objectClass="nsEncryptionModule",
            cn="RSA",
            nsSSLPersonalitySSL="Server-Cert",
            nsSSLActivation="on",
            nsSSLToken="internal (software)",
        )
        entries = re.sub(r"%(\w+)%", filled, TEMPLATE.read_text()).rstrip() + "\n\n"
        entries = re.sub(r"(?s)(dn: cn=referential .*?enabled: )off", r"\1on", entries, count=1)
        (config / "dse.ldif").write_text(entries + ("" if "dn: cn=RSA," in entries else cipher))

    def _fill(self):
        def allow(rights, target, who):
            return (
                f'({target})(version 3.0; acl "{rights}"; allow ({rights}) userdn="ldap:///{who}";)'
            )

        policy = " || ".join(["objectClass", *POLICY])
        self.change(
            "cn=config", "add", aci=allow("read,search", f'targetattr="{policy}"', self.reader)
        )
        self.add(
            ldif(
                "cn=data,cn=ldbm database,cn=plugins,cn=config",
                objectClass=["extensibleObject", "nsBackendInstance"],
                **{"cn": "data", "nsslapd-suffix": self.base},
            ),
            ldif(
                f'cn="{self.base}",cn=mapping tree,cn=config',
                objectClass=["extensibleObject", "nsMappingTree"],
                **{"cn": self.base, "nsslapd-state": "backend", "nsslapd-backend": "data"},
            ),
            ldif(
                self.base,
                objectClass="domain",
                dc="nidan",
                aci=[
                    allow("read,search", 'targetattr!="userPassword"', self.reader),
                    allow("write", 'targetattr="userPassword"', "self"),
                ],
            ),
            *(
                ldif(f"ou={unit},{self.base}", objectClass="organizationalUnit", ou=unit)
                for unit in ("people", "groups")
            ),
            ldif(
                self.reader,
                objectClass="person",
                cn="reader",
                sn="reader",
                userPassword=SERVICE_PASSWORD,
            ),
        )

    def start(self):
        command = [self._server, "-d", "0", "-D", self.folder / "config", "-i", self.folder / "pid"]
        self._program = Program(command, self.folder)
        self._program.wait_for(lambda: is_listening(self.port) and self.accepts(*self.admin))

    def stop(self):
        self._program.process.terminate()
        self._program.process.wait()

    def remove(self):
        self._program.kill()
        shutil.rmtree(self.folder)

    def set_policy(self, **attributes):
        self.change("cn=config", **attributes)

    def hide(self, attribute):
        rule = f'(version 3.0; acl "hide"; deny (read,search) userdn="ldap:///{self.reader}";)'
        self.change(self.base, "add", aci=f'(targetattr="{attribute}"){rule}')
