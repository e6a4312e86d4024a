"""A large upload, TLS that ends before nginx, and a proxy that calls Nidan by a name of its own."""

import re

import pytest

from tests.support import proxies, wire
from tests.support.gate import FORWARDED, check
from tests.support.programs import free_port

SETTINGS = {
    "BASE_URL": "https://login.nidan.test",
    "COOKIE_DOMAIN": "nidan.test",
    "TRUSTED_PROXIES": "127.0.0.1",
}


def behind_a_balancer(text):
    return re.sub(r"#(?=http https|set_real_ip|real_ip)", "", text).replace(
        "192.0.2.10", "127.0.0.2"
    )


def test_nginx_behind_a_balancer_keeps_https_the_address_and_a_large_upload(
    site, serve, echo_app, tmp_path, request
):
    site.command("app", "add", "wiki.nidan.test", "--public-path", "/open")
    server, port = serve(site, **SETTINGS), free_port()
    proxy = proxies.nginx(
        tmp_path / "nginx", port, False, "", server.port, echo_app.port, behind_a_balancer
    )
    request.addfinalizer(proxy.kill)
    headers = {"Accept": "text/html", "X-Forwarded-For": "198.51.100.7"}

    def send(target, source="127.0.0.2", body=b""):
        sized = headers | {"Content-Length": str(len(body))}
        return wire.send(
            port, "wiki.nidan.test", target, sized, method="POST", body=body, source=source
        )

    assert send(b"/a").getheader("Location").endswith("next=https%3A%2F%2Fwiki.nidan.test%2Fa")
    assert send(b"/open", body=bytes(3_000_000)).status == 200
    seen = dict(echo_app.requests[-1]["headers"])
    assert (seen["X-Forwarded-Proto"], seen["X-Forwarded-For"]) == ("https", "198.51.100.7")
    send(b"/open", source="127.0.0.3")
    assert dict(echo_app.requests[-1]["headers"])["X-Forwarded-For"] == "127.0.0.3"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("node1.internal.example.org", 200),
        ("node1.example.org:8000", 200),
        ("git.example.org:8000", 403),
        ("pay.hr.example.org:443", 403),
    ],
)
def test_the_host_header_may_name_nidans_machine_but_no_other_app(
    site, visitor, enrolled_user, host, status
):
    site.command("app", "add", "git.example.org")
    site.command("app", "add", "*.hr.example.org")
    visitor.log_in(enrolled_user)
    assert visitor.get(f"https://{host}/api/authz/forward-auth", headers=FORWARDED).status == status


def test_an_app_is_told_only_its_groups(site, visitor):
    visitor.log_in(site.add_user("ann", groups=["a", "b", "c"], enrolled=True))
    site.command("app", "edit", "wiki.example.org", "--send-group", "b", "--send-group", "x")
    site.command("group", "rename", "b", "bee")
    assert check(visitor).headers["Remote-Groups"] == "bee"
    site.command("group", "delete", "bee", "--yes")
    assert check(visitor).headers["Remote-Groups"] == ""
    assert "told of every group" in site.command("group", "delete", "x", "--yes").stderr
    site.command("app", "edit", "wiki.example.org", "--no-send-groups")
    assert check(visitor).headers["Remote-Groups"] == "a,c"
