"""Authorize, token and userinfo for logged-in users, beside django-allauth's provider."""

import json
import os
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from urllib.parse import parse_qsl, urlencode, urlsplit

from . import servers
from .clients import Browser, log_in_once, timed, wrk
from .login import PEER_THREADS, peers_python
from .page import Figures, table
from .seeding import PASSWORD, seed

ROUNDS = 5
SECONDS = 3
USERS = 8
CODES_EACH = 40
TRIAL = {"ROUNDS": 1, "SECONDS": 1, "CODES_EACH": 2}
REDIRECT_URI = "https://wiki.example.org/callback"
PEER = "django-allauth"

Rates = dict[str, float]
Cookies = dict[str, str]


def measure(folder: Path) -> dict[str, Rates]:
    environment = seed(folder / "nidan", USERS)
    add = [*servers.NIDAN, "client", "add", "wiki", "--redirect-uri", REDIRECT_URI, "--json"]
    added = json.loads(subprocess.check_output(add, env=os.environ | environment))
    client = {name: added[name] for name in ("client_id", "client_secret")}

    (home := folder / "peer").mkdir()
    python, here = peers_python(), Path(__file__).parent
    subprocess.run(
        [python, "-P", here / "oidc_peer.py", str(USERS), PASSWORD, *client.values(), REDIRECT_URI],
        env=os.environ | {"BENCH_HOME": str(home)},
        check=True,
    )
    with ExitStack() as stack:
        ours = stack.enter_context(servers.nidan(environment))
        theirs = stack.enter_context(
            servers.granian("bench.oidc_peer:app", home, PEER_THREADS, python)
        )
        providers = {
            "Nidan": Provider(
                ours.port, [log_in_once(ours.port, n).cookies for n in range(USERS)], client, folder
            ),
            PEER: Provider(
                theirs.port, [_peer_login(theirs.port, n) for n in range(USERS)], client, folder
            ),
        }
        for provider in providers.values():
            provider.redeem(2)  # Each worker loads its libraries and its key.
        # In turns, since a shared machine's pace changes.
        rounds = [{name: one.rates() for name, one in providers.items()} for _ in range(ROUNDS)]
    figures = {
        name: {call: median(turn[name][call] for turn in rounds) for call in rounds[0][name]}
        for name in providers
    }
    ratios = {
        call: median(turn["Nidan"][call] / turn[PEER][call] for turn in rounds)
        for call in figures[PEER]
    }
    return figures | {"Ratio": ratios}


def blocks(figures: Figures) -> dict[str, str]:
    return {"oidc": table("", figures)}


def _peer_login(port: int, number: int) -> Cookies:
    with closing(Browser(port)) as browser:
        browser.request("/accounts/login/")
        browser.submit({"login": f"user{number}", "password": PASSWORD})
    return browser.cookies


class Provider:
    """A running provider with its users logged in, found through its discovery document."""

    def __init__(
        self, port: int, cookies: list[Cookies], client: dict[str, str], folder: Path
    ) -> None:
        self.port, self.client = port, client
        self.cookies = cookies
        with closing(Browser(port)) as browser:
            browser.request("/.well-known/openid-configuration")
        found = json.loads(browser.body)
        authorize, self.token, self.userinfo = (
            urlsplit(found[f"{name}_endpoint"]).path
            for name in ("authorization", "token", "userinfo")
        )
        request = {"response_type": "code", "scope": "openid profile email", "state": "s"}
        request |= {"client_id": client["client_id"], "redirect_uri": REDIRECT_URI, "nonce": "n"}
        self.authorize = f"{authorize}?{urlencode(request)}"
        self.script = folder / f"{port}.lua"

    def rates(self) -> Rates:
        token_rate, access_tokens = self.redeem(CODES_EACH)
        cookies = ["; ".join(map("=".join, jar.items())) for jar in self.cookies]
        bearers = [f"Bearer {token}" for token in access_tokens]
        return {
            "Authorize/s": self._load(self.authorize, "Cookie", cookies, "code="),
            "Token/s": token_rate,
            "Userinfo/s": self._load(self.userinfo, "Authorization", bearers, "sub"),
        }

    def redeem(self, each: int) -> tuple[float, list[str]]:
        """Fetch codes, and time their redemption. A code works once, so wrk cannot do it."""
        codes, access_tokens = [self._codes(jar, each) for jar in self.cookies], []

        def redeem_all(number: int) -> None:
            with closing(Browser(self.port)) as app:
                for code in codes[number]:
                    form = {"grant_type": "authorization_code", "redirect_uri": REDIRECT_URI}
                    app.request(self.token, form | self.client | {"code": code})
                    if "id_token" not in app.body:
                        raise RuntimeError(f"{self.token} answered {app.status}: {app.body}")
                    access_tokens.append(json.loads(app.body)["access_token"])

        return USERS * each / timed(redeem_all, range(USERS), USERS), access_tokens

    def _codes(self, cookies: Cookies, count: int) -> list[str]:
        codes = []
        with closing(Browser(self.port)) as browser:
            browser.cookies = dict(cookies)
            for _ in range(count):
                browser.request(self.authorize)
                codes.append(dict(parse_qsl(urlsplit(browser.location).query))["code"])
        return codes

    def _load(self, path: str, header: str, values: list[str], expected: str) -> float:
        """Send the values in turn. wrk counts any redirect as a success, so each is checked."""
        self.script.write_text(
            f"local values, sent = {{{', '.join(map(json.dumps, values))}}}, 0\n"
            "request = function()\n"
            "  sent = sent + 1\n"
            f'  wrk.headers["{header}"] = values[sent % #values + 1]\n'
            "  return wrk.format()\n"
            "end\n"
            "response = function(status, headers, body)\n"
            '  local answer = headers["location"] or headers["Location"] or body\n'
            f'  if not answer:find("{expected}", 1, true) then os.exit(1) end\n'
            "end\n"
        )
        return wrk(self.port, path, SECONDS, "-s", self.script, connections=USERS)["Requests/s"]
