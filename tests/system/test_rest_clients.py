"""Real clients against a real server."""

import os
import re
import subprocess

import pytest
from atlassian import Jira
from requests import HTTPError

from tests.support.programs import ROOT, require


def test_the_atlassian_python_client(site, serve, enrolled_user, admin_browser):
    url, token = serve(site).base_url, site.token_for(enrolled_user)
    assert Jira(url=url, token=token).myself()["name"] == "erin"

    with_password = Jira(url=url, username="erin", password=enrolled_user.password)
    with pytest.raises(HTTPError, match="Basic auth is blocked") as refused:
        with_password.myself()
    assert refused.value.response.status_code == 403
    admin_browser.call("PUT", "/basicauth/1.0/config", {"allowed-users": ["erin"]})
    assert with_password.myself()["emailAddress"] == "erin@example.org"


def test_the_curl_examples_of_the_manual_then_every_answer_of_an_unenroll(
    site, serve, sysadmin, tmp_path
):
    curl, url = require("curl"), serve(site).base_url
    for name in ("kim", "lee"):
        site.add_user(name, enrolled=True)
    site.add_user("max")
    variables = {"NIDAN": url, "NAME": "sam", "PASSWORD": sysadmin.password}
    printed = ""
    for example in re.findall(r"```sh\n(.*?)```", (ROOT / "docs/rest-api.md").read_text(), re.S):
        environment = os.environ | variables | {"CODE": sysadmin.next_code()}
        run = subprocess.run(
            ["bash", "-ec", example], env=environment, cwd=tmp_path, capture_output=True, text=True
        )
        assert run.returncode == 0, run
        printed += run.stdout
        for name, field in (("CONVERSATION", "conversationId"), ("TOKEN", "rawToken")):
            variables |= (
                dict.fromkeys([name], found[1])
                if (found := re.search(f'"{field}":"(.+?)"', printed))
                else {}
            )
    assert '"allowed-users":["build-bot"]' in printed
    assert [event.subject for event in site.events("unenrolled")] == ["kim"]

    def status(credentials, name, code):
        route = f"{url}/rest/tsv/latest/totp/unenroll/user/{name}"
        command = [
            curl,
            "-s",
            "-o",
            "body",
            "-w",
            "%{http_code}",
            "-X",
            "DELETE",
            "-d",
            f'{{"totpCode": "{code}"}}',
        ]
        return subprocess.check_output([*command, *credentials, route], cwd=tmp_path, text=True)

    site.add_user("ned", enrolled=True)
    for credentials, name in [
        (["-b", "cookies"], "lee"),
        (["-H", f"Authorization: Bearer {variables['TOKEN']}"], "ned"),
    ]:
        code = sysadmin.next_code()
        assert status([], name, code) == status(credentials, name, sysadmin.wrong_code()) == "401"
        assert [status(credentials, who, code) for who in ("sam", "nobody", "max", name)] == [
            "403",
            "404",
            "400",
            "204",
        ]
