"""An app that logs in through OpenID Connect, in this process, sharing no code with the provider.

wiki = RelyingParty(site, groups=["ops"])
tokens = wiki.log_in(visitor, scope="openid offline_access")  # The visitor is logged in.
wiki.userinfo(tokens["access_token"]).status, wiki.refresh(tokens["refresh_token"]).json
"""

import base64
import hashlib
import json
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import parse_qsl, urlencode, urlsplit

from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from joserfc.jwk import RSAKey
from time_machine import escape_hatch

from app.admin import client_admin
from app.admin.authority import Operator

from .programs import free_port

ALL_SCOPES = "openid profile email groups offline_access"
VERIFIER = "v" * 43


def encoded(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def decoded(text):
    return base64.urlsafe_b64decode(text + "==")


PKCE = {
    "code_challenge": encoded(hashlib.sha256(VERIFIER.encode()).digest()),
    "code_challenge_method": "S256",
}


@cache
def _shared_key():
    """Making a key would take most of a test's time."""
    return RSAKey.generate_key(2048, {"use": "sig", "alg": "RS256"}, auto_kid=True)


def use_real_time(clock):
    """For another's client, which judges tokens by the real time, give or take some minutes."""
    clock.move_to(int(escape_hatch.time.time()) - 120)


def _sent(fields):
    return {name: value for name, value in fields.items() if value is not None}


class RelyingParty:
    def __init__(self, site, name="wiki", *, public=False, inbox=None, **details):
        """Register the app. `details` are those of `client_admin.Details`."""
        self.name, self.public, self.inbox = name, public, inbox
        # What the app's own requests go to: the site, or a server on its home.
        self.provider = site
        self.after_logout = f"https://{name}.example.net/bye"
        usual = {
            "redirect_uris": [f"https://{name}.example.net/callback"],
            "logout_redirect_uris": [self.after_logout],
            "backchannel_logout_uri": inbox and inbox.uri,
        }
        chosen = client_admin.Details(name, **usual | details)
        key = _shared_key()
        with site.context(), mock.patch.object(RSAKey, "generate_key", return_value=key):
            row, self.secret = client_admin.add(Operator(), chosen, public=public)
            self.id, self.number = row.public_id, row.id
        self.redirect_uri = chosen.redirect_uris[0]

    def parameters(self, **changes):
        """A sound request. None leaves a parameter out."""
        usual = {
            "response_type": "code",
            "client_id": self.id,
            "redirect_uri": self.redirect_uri,
            "scope": "openid",
            "state": "state-1",
        }
        return _sent(usual | (PKCE if self.public else {}) | changes)

    def send(self, visitor, **changes):
        """Send the browser to the provider, and return the page at which it stops."""
        return visitor.get(f"/oidc/authorize?{urlencode(self.parameters(**changes))}")

    def answer_in(self, page):
        """What this page's redirect brings the app, or None if it does not lead there."""
        location = page.headers.get("Location", "")
        is_ours = location.startswith(self.redirect_uri)
        return dict(parse_qsl(urlsplit(location).query)) if is_ours else None

    def ask(self, visitor, **changes):
        return self.answer_in(self.send(visitor, **changes))

    def code(self, visitor, **changes):
        """A code, or None if the browser gets none without a further step."""
        return (self.ask(visitor, **changes) or {}).get("code")

    def call(self, path, *, basic=True, headers=None, **fields):
        """Post a form as the app's server, with its credentials."""
        if self.public or not basic:
            fields = {"client_id": self.id, "client_secret": self.secret} | fields
        else:
            pair = base64.b64encode(f"{self.id}:{self.secret}".encode()).decode()
            headers = {"Authorization": f"Basic {pair}"} | (headers or {})
        return self.provider.visitor().request("POST", path, data=_sent(fields), headers=headers)

    def redeem(self, code, **changes):
        usual = {"grant_type": "authorization_code", "redirect_uri": self.redirect_uri}
        usual["code_verifier"] = VERIFIER if self.public else None
        return self.call("/oidc/token", code=code, **usual | changes)

    def log_in(self, visitor, **changes):
        """The whole flow for a visitor who is logged in. Returns the token endpoint's answer."""
        code = self.code(visitor, **changes)
        assert code, visitor.page.headers.get("Location") or visitor.page
        return self.tokens_for(code)

    def tokens_for(self, code):
        page = self.redeem(code)
        assert page.status == 200, page
        return page.json

    def refresh(self, token, **changes):
        return self.call("/oidc/token", grant_type="refresh_token", refresh_token=token, **changes)

    def userinfo(self, token):
        headers = {"Authorization": f"Bearer {token}"}
        return self.provider.visitor().get("/oidc/userinfo", headers=headers)

    def introspect(self, token):
        return self.call("/oidc/introspect", token=token).json

    def keys(self):
        return {key["kid"]: key for key in self.provider.visitor().get("/oidc/jwks").json["keys"]}

    def claims(self, token, kind="JWT"):
        """Check a token's signature against the published keys, and return its claims."""
        head, body, signature = token.split(".")
        header, claims = json.loads(decoded(head)), json.loads(decoded(body))
        assert (header["alg"], header["typ"], claims["aud"]) == ("RS256", kind, self.id)
        key = self.keys()[header["kid"]]
        public = rsa.RSAPublicNumbers(*(int.from_bytes(decoded(key[part])) for part in "en"))
        signed = f"{head}.{body}".encode()
        public.public_key().verify(decoded(signature), signed, padding.PKCS1v15(), SHA256())
        return claims

    def identity(self, visitor, **changes):
        """The claims of the ID token of a new login."""
        return self.claims(self.log_in(visitor, **changes)["id_token"])

    def logouts(self):
        """The claims of the logout tokens that the app has taken."""
        return [self.claims(token, "logout+jwt") for token in self.inbox.taken]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        inbox = self.server.inbox
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        status = inbox.status
        inbox.targets.append(self.path)
        if status is None:
            inbox.released.wait()
            return
        if status < 300:
            inbox.taken.append(form["logout_token"])
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class Inbox:
    """An app's back-channel logout URI, on loopback. It is down outside its `with` block."""

    def __init__(self):
        self.port = free_port()
        self.uri = f"http://127.0.0.1:{self.port}/logout?from=nidan"
        # The status to answer with. None gives no answer.
        self.status = 200
        self.taken, self.targets, self.released = [], [], threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), _Handler)
        self._server.inbox = self
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.released.set()
        self._server.shutdown()
        self._server.server_close()


def both_steps(visitor, person, **fields):
    assert visitor.page.path == "/login"
    assert visitor.submit(username=person.username, password=person.password).path == "/login/code"
    return visitor.submit(code=person.next_code(), **fields)
