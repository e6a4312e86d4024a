"""Knocks at each door with what a browser or a script holds, and returns the status."""

from app.admin import app_admin
from app.admin.authority import Operator

SETTINGS = {
    "BASE_URL": "https://login.example.org",
    "COOKIE_DOMAIN": "example.org",
    "TRUSTED_PROXIES": "127.0.0.1",
}


def register_apps(site):
    """`wiki` needs two steps, and `open` a password."""
    with site.context():
        for name in ("wiki", "open"):
            app_admin.add(Operator(), f"{name}.example.org", [], name == "open")


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


def auth_request(visitor, app="wiki", token=None):
    headers = {"X-Original-URL": f"https://{app}.example.org/"} | bearer(token)
    url = f"https://{app}.example.org/api/authz/auth-request"
    return visitor.twin().get(url, headers=headers, follow=False).status


def forward_auth(visitor, app="wiki"):
    host = f"{app}.example.org"
    headers = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": host, "X-Forwarded-Uri": "/"}
    url = f"https://{host}/api/authz/forward-auth"
    return visitor.twin().get(url, headers=headers, follow=False).status


def rest(visitor, token=None, path="/api/2/myself"):
    return visitor.twin().call("GET", path, headers=bearer(token)).status


def new_token(unlocked_visitor):
    return unlocked_visitor.call("POST", "/pat/latest/tokens", {"name": "script"}).json["rawToken"]


def tsv(visitor, path, **body):
    return visitor.call("POST", f"/tsv/1.0{path}", body)
