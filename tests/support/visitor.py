"""A browser without JavaScript, which keeps cookies, fills in forms and follows redirects."""

import copy
import re
from functools import cached_property
from urllib.parse import urljoin, urlsplit

from bs4 import BeautifulSoup
from werkzeug.test import Client


class Page:
    def __init__(self, url, response):
        self.url, self.response = url, response
        self.status, self.headers = response.status_code, response.headers
        self.html = response.get_data().decode(errors="replace")
        parts = urlsplit(url)
        self.path = parts.path
        self.target = parts._replace(scheme="", netloc="").geturl()

    @cached_property
    def soup(self):
        return BeautifulSoup(self.html, "html.parser")

    @cached_property
    def text(self):
        return " ".join(self.soup.get_text(" ").split())

    @property
    def json(self):
        return self.response.json

    def value_of(self, selector):
        return self.soup.select_one(selector).get_text().strip()

    def __repr__(self):
        return f"<{self.status} {self.url}: {self.text[:400]}>"


class Visitor:
    def __init__(self, app, base_url, address="127.0.0.1", headers=None):
        self.base_url, self.address = base_url, address
        self.headers = headers or {}
        self.client = Client(app)
        self.page = None
        self._csrf = None

    def turn_to(self, app):
        """Send what follows to another node or installation, with the same cookies."""
        self.client.application = app
        return self

    def twin(self):
        """The same browser at this moment: a second click, or someone who copied the cookies."""
        twin = copy.copy(self)
        twin.client = Client(self.client.application)
        twin.client._cookies = dict(self.client._cookies)
        return twin

    @property
    def cookies(self):
        return list(self.client._cookies.values())

    def request(self, method, target, *, follow=True, headers=None, **options):
        """`target` is a path below the base URL, or a whole URL."""
        url = target if "://" in target.partition("?")[0] else self.base_url + target
        for _hop in range(10):
            parts = urlsplit(url)
            response = self.client.open(
                base_url=f"{parts.scheme}://{parts.netloc}",
                path=parts.path,
                query_string=parts.query,
                method=method,
                headers=self.headers | (headers or {}),
                environ_overrides={"REMOTE_ADDR": self.address},
                **options,
            )
            self.page = Page(url, response)
            response.close()
            onward = response.location and urljoin(url, response.location)
            if not (follow and onward and response.status_code < 400):
                return self.page
            if urlsplit(onward).netloc != parts.netloc:
                return self.page
            method, url, options = "GET", onward, {}
        raise AssertionError(f"A redirect loop at {url}")

    def get(self, target, **options):
        return self.request("GET", target, **options)

    def post(self, target, *, follow=True, headers=None, **fields):
        """Send a form without opening its page first."""
        data = {"csrf_token": self.csrf_token()} | fields
        return self.request("POST", target, data=data, follow=follow, headers=headers)

    def call(self, method, path, body=None, **options):
        """A REST call, with this browser's cookies."""
        page = self.request(method, f"/rest{path}", json=body, follow=False, **options)
        assert page.status == 204 or page.response.is_json, page
        return page

    def csrf_token(self):
        if self._csrf is None:
            page = self.page
            self._csrf = re.search(
                'name="csrf_token" value="(.+?)"', self.get("/no-such-page").html
            )[1]
            self.page = page
        return self._csrf

    def submit(self, button=None, /, **fields):
        """Fill in and send the form on this page that has the button, or else the fields."""
        forms = self.page.soup.select("form")
        if button:
            pressed = self._labelled("button", button)
            form = pressed.find_parent("form")
        else:
            pressed = None
            [form] = [f for f in forms if all(f.select(f"[name={name}]") for name in fields)]
        data = _prefilled(form) | fields
        if pressed and pressed.get("name"):
            data[pressed["name"]] = pressed["value"]
        data = {name: value for name, value in data.items() if value is not None}
        return self.request("POST", urljoin(self.page.url, form["action"]), data=data)

    def click(self, label):
        return self.get(urljoin(self.page.url, self._labelled("a", label)["href"]))

    def _labelled(self, tag, label):
        found = [e for e in self.page.soup.select(tag) if e.get_text().strip() == label]
        assert found, f"No {tag} {label!r} on {self.page}"
        return found[0]

    @property
    def logged_in(self):
        page = self.page
        status = self.get("/profile", follow=False).status
        self.page = page
        return status == 200

    @property
    def unlocked(self):
        page = self.page
        status = self.get("/profile/email", follow=False).status
        self.page = page
        return status == 200

    def give_password(self, person, **fields):
        return self.post("/login", username=person.username, password=person.password, **fields)

    def log_in(self, person, **fields):
        page = self.give_password(person, **fields)
        if page.path.endswith("/login/code"):
            page = self.submit(code=person.next_code())
        assert self.logged_in, page
        return self

    def unlock(self, person):
        proof = {"code": person.next_code()} if person.secret else {"password": person.password}
        page = self.post("/profile/two-step/unlock", **proof)
        assert self.unlocked, page
        return self

    def change_password(self, person):
        person.password += " anew"
        return self.post("/profile/password", password=person.password)

    def confirm_setup(self, person):
        """Scan the secret on this page into the person's app, and give its code."""
        person.secret = self.page.value_of("#totp-secret")
        return self.submit(code=person.code())

    def save_key(self, person):
        person.key = self.page.value_of("#recovery-key")
        return self.submit(saved="1")

    def allow_trust(self, days):
        self.get("/admin/settings")
        assert "are saved" in self.submit("Save settings", trusted_days=str(days)).text


def _prefilled(form):
    data = {}
    for control in form.select("input[name], textarea[name], select[name]"):
        if control.name == "select":
            data[control["name"]] = (control.select_one("[selected]") or control.option)["value"]
        elif control.name == "textarea":
            data[control["name"]] = control.get_text()
        elif control.get("type") not in ("checkbox", "radio") or control.has_attr("checked"):
            data[control["name"]] = control.get("value", "")
    return data
