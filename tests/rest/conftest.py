import base64

import pytest


class Script:
    """A REST client with a cookie jar, on one version of the API."""

    def __init__(self, site, version, **options):
        self.browser, self._version = site.visitor(**options), version

    def __call__(self, method, path, /, **body):
        path = (
            path.replace("{v}", self._version) if "{v}" in path else f"/tsv/{self._version}{path}"
        )
        return self.browser.call(method, path, body or None)

    def begin(self, person, **more):
        return self(
            "POST", "/authenticate", username=person.username, password=person.password, **more
        )

    def log_in(self, person):
        answer = self.begin(person)
        if person.secret:
            answer = self(
                "POST", "/authenticate/totp-code", **answer.json, totpCode=person.next_code()
            )
        assert answer.status in (200, 204)
        return self

    def unlock(self, person):
        if person.secret:
            answer = self("POST", "/elevate-permissions/totp", totpCode=person.next_code())
        else:
            answer = self("POST", "/elevate-permissions/password", password=person.password)
        assert answer.status == 204
        return self


@pytest.fixture
def version():
    return "latest"


@pytest.fixture
def script(site, version):
    def make(token=None, basic=None, encoding="utf-8"):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        if basic:
            pair = base64.b64encode(f"{basic.username}:{basic.password}".encode(encoding))
            headers["Authorization"] = f"Basic {pair.decode()}"
        return Script(site, version, headers=headers)

    return make
