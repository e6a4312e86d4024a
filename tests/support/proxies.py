"""Real nginx, Caddy and Traefik, from the files in deploy/ with only names and ports put in."""

import os
import re
import shutil
from contextlib import suppress

import trustme

from . import wire
from .programs import ROOT, Program, is_listening, require

APPS = ("wiki", "git", "unlisted")


def _adapted(text, port, nidan_port, app_port):
    """The last block is the app's, which an operator repeats for each app."""
    head, marker, block = text.partition("# A guarded app.")
    text = head + "".join(marker + block.replace("wiki.", f"{name}.") for name in APPS)
    text = re.sub(
        ":8000|:3000", lambda old: f":{nidan_port if old[0] == ':8000' else app_port}", text
    )
    return text.replace(".example.org", ".nidan.test").replace(
        "listen 443", f"listen 127.0.0.1:{port}"
    )


def _certificate(folder):
    folder.mkdir()
    trustme.CA().issue_cert("*.nidan.test").private_key_and_cert_chain_pem.write_to_path(
        folder / "tls.pem"
    )
    return folder / "tls.pem"


def nginx(folder, port, https, sub_path, nidan_port, app_port, edit=str):
    program, certificate = require("nginx"), _certificate(folder)
    shutil.copytree(ROOT / "deploy/nginx/snippets", folder / "snippets")
    site = _adapted((ROOT / "deploy/nginx/nidan.conf").read_text(), port, nidan_port, app_port)
    site = re.sub(r"/etc/ssl/[^;]+", str(certificate), site).replace(
        " ssl;", " ssl;" if https else ";"
    )
    site = site.replace("location / {", f"location {sub_path}/ {{", 1)
    temporary = "".join(
        f"{kind}_temp_path {folder};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {temporary}\n{edit(site)} }}"
    )
    command = [program, "-e", "stderr", "-c", folder / "nginx.conf"]
    return Program(command, folder).wait_for(lambda: is_listening(port))


def caddy(folder, port, https, sub_path, nidan_port, app_port, edit=str):
    program, certificate = require("caddy"), _certificate(folder)
    site = _adapted(edit((ROOT / "deploy/Caddyfile").read_text()), port, nidan_port, app_port)
    if sub_path:  # As the manual says.
        routes = f"redir {sub_path} {sub_path}/\nreverse_proxy {sub_path}/* "
        site = site.replace("reverse_proxy ", routes, 1)
    scheme, tls = ("https", f"tls {certificate} {certificate}") if https else ("http", "")
    site = re.sub(
        r"^(\S+\.test) \{", rf"{scheme}://\1:{port} {{\nbind 127.0.0.1\n{tls}", site, flags=re.M
    )
    (folder / "Caddyfile").write_text("{\nadmin off\nauto_https disable_redirects\n}\n" + site)
    homes = dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(folder))
    command = [program, "run", "--adapter", "caddyfile", "--config", folder / "Caddyfile"]
    return Program(command, folder, env=os.environ | homes).wait_for(lambda: is_listening(port))


def traefik(folder, port, https, sub_path, nidan_port, app_port, edit=str):
    program, certificate = require("traefik"), _certificate(folder)
    site = edit((ROOT / "deploy/traefik.yml").read_text())
    site = re.sub(
        r'  "wiki\..*\n',
        lambda line: "".join(line[0].replace("wiki.", f"{app}.") for app in APPS),
        site,
    )
    site = _adapted(site, port, nidan_port, app_port)
    if sub_path:  # As the manual says.
        site = site.replace("login.nidan.test`)", f"login.nidan.test`) && PathPrefix(`{sub_path}`)")
    site += f"tls:\n  certificates: [{{certFile: {certificate}, keyFile: {certificate}}}]\n"
    (folder / "site.yml").write_text(site if https else site.replace("      tls: {}\n", ""))
    options = [
        *("global.checkNewVersion=false", "global.sendAnonymousUsage=false"),
        *(f"entryPoints.websecure.address=127.0.0.1:{port}", "log.level=INFO"),
        f"providers.file.filename={folder}/site.yml",
    ]

    def routes():
        with suppress(OSError):  # Until it listens, and has read the file.
            path = f"{sub_path}/healthz".encode()
            return wire.send(port, "login.nidan.test", path, tls=https).status != 404

    return Program([program, *(f"--{option}" for option in options)], folder).wait_for(routes)
