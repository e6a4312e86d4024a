"""The load: a small browser for forms, and wrk where Python would be the bottleneck."""

import html
import http.client
import re
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urljoin, urlsplit

import pyotp

from .seeding import APP_URL, PASSWORD, SECRET

GATE = "/api/authz/auth-request"


@dataclass(frozen=True)
class LoginForm:
    path: str = "/login"
    name_field: str = "username"
    name: str = "user{}"
    code_field: str = "code"


NIDAN_FORM = LoginForm()


class Browser:
    def __init__(self, port: int, address: str = "127.0.0.1") -> None:
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
        self.headers = {"Accept": "text/html", "Accept-Language": "en", "X-Forwarded-For": address}
        self.cookies: dict[str, str] = {}
        self.path = self.body = self.location = ""
        self.status = 0
        self.retry_after: str | None = None

    def close(self) -> None:
        self._connection.close()

    def request(self, path: str, form: dict[str, str] | None = None) -> int:
        headers = self.headers | {"Cookie": "; ".join(f"{k}={v}" for k, v in self.cookies.items())}
        if form is not None:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        self._connection.request(
            "GET" if form is None else "POST", path, form and urlencode(form), headers
        )
        response = self._connection.getresponse()
        self.path, self.body, self.status = path, response.read().decode(), response.status
        self.location = (
            urlsplit(response.getheader("Location", ""))._replace(scheme="", netloc="").geturl()
        )
        self.retry_after = response.getheader("Retry-After")
        for cookie in response.headers.get_all("Set-Cookie", ()):
            name, _, value = cookie.partition(";")[0].partition("=")
            self.cookies[name] = value
        return self.status

    def submit(self, fields: dict[str, str]) -> int:
        """Send the form that has the first of these fields, with its hidden ones."""
        form = next(
            form for form in self.body.split("<form")[1:] if f'name="{next(iter(fields))}"' in form
        )
        inputs = [
            _attributes(tag) for tag in re.findall("<input[^>]*>", form.partition("</form>")[0])
        ]
        hidden = {
            tag["name"]: tag.get("value", "") for tag in inputs if tag.get("type") == "hidden"
        }
        action = _attributes(form.partition(">")[0]).get("action", "")
        return self.request(urljoin(self.path, action), hidden | fields)

    def log_in(self, number: int, form: LoginForm = NIDAN_FORM) -> None:
        self.request(form.path)
        self.submit({form.name_field: form.name.format(number), "password": PASSWORD})
        while self.location:
            self.request(self.location)
        if self.status == 200:
            self.submit({form.code_field: pyotp.TOTP(SECRET).now()})
        if self.location != "/profile":
            raise RuntimeError(f"The login of user {number} ended in {self.status} at {self.path}")

    @property
    def gate_cookie_name(self) -> str:
        return next(name for name in self.cookies if name.endswith("_gate"))


def _attributes(tag: str) -> dict[str, str]:
    return {name: html.unescape(value) for name, value in re.findall(r'([\w-]+)="([^"]*)"', tag)}


def log_in_once(port: int, number: int, form: LoginForm = NIDAN_FORM) -> Browser:
    browser = Browser(port)
    browser.log_in(number, form)
    browser.close()
    return browser


def timed(action: Callable[[int], object], numbers: range, at_once: int) -> float:
    started = time.monotonic()
    with ThreadPoolExecutor(at_once) as pool:
        list(pool.map(action, numbers))
    return time.monotonic() - started


def gate_script(folder: Path, cookie_name: str, sessions: int) -> Path:
    """Each request is for a session picked at random, so that the whole index is in play."""
    script = folder / f"{cookie_name}.lua"
    script.write_text(
        f'wrk.headers["X-Original-URL"] = "{APP_URL}"\n'
        "request = function()\n"
        f'  local token = string.format("%064x", math.random(0, {sessions - 1}))\n'
        f'  wrk.headers["Cookie"] = "{cookie_name}=" .. token\n'
        "  return wrk.format()\n"
        "end\n"
    )
    return script


def wrk(
    port: int, path: str, seconds: int, *options: object, connections: int = 16
) -> dict[str, float]:
    command = [
        "wrk",
        "-t1",
        f"-c{connections}",
        f"-d{seconds}s",
        "--latency",
        "--timeout",
        "30s",
        *map(str, options),
    ]
    output = subprocess.check_output([*command, f"http://127.0.0.1:{port}{path}"], text=True)
    if "Non-2xx" in output or "Socket errors" in output:
        raise RuntimeError(output)
    [(p99, unit)] = re.findall(r"99%\s+([\d.]+)(\w+)", output)
    return {
        "Requests/s": float(re.findall(r"Requests/sec:\s+(\S+)", output)[0]),
        "p99, ms": float(p99) * {"us": 0.001, "ms": 1, "s": 1000}[unit],
    }
