"""Nidan at the addresses that operators really give it."""

import pytest

from tests.support.routes import page_routes
from tests.support.visitor import Visitor


def stripping(prefix, app):
    def proxy(environ, start_response):
        path = environ["PATH_INFO"].removeprefix(prefix)
        inner = {"PATH_INFO": path, "HTTP_HOST": "127.0.0.1:8000", "wsgi.url_scheme": "http"}
        return app(environ | inner, start_response)

    return proxy


@pytest.mark.parametrize("strips", [False, True], ids=["path kept", "path stripped"])
def test_every_link_form_and_redirect_stays_under_the_base_url(site, sysadmin, strips):
    base = "https://example.org:8443/auth"
    site.start(BASE_URL=f"{base}/")
    app = stripping("/auth", site) if strips else site
    visitor = Visitor(app, base, headers={"Origin": "https://example.org:8443"})
    visitor.get("/profile/two-step?a=1")
    visitor.submit(username="sam", password=sysadmin.password)
    assert visitor.submit(code=sysadmin.next_code()).url == f"{base}/profile/two-step?a=1"
    assert all(cookie.secure and cookie.http_only for cookie in visitor.cookies)

    visitor.unlock(sysadmin)
    for path in [path for method, path, _ in page_routes(site) if method == "GET"]:
        page = visitor.get(path)
        links = [
            tag[name] for name in ("href", "src", "action") for tag in page.soup.select(f"[{name}]")
        ]
        assert page.url.startswith(f"{base}/")
        own = ("/auth/", "#", "data:", "otpauth:")
        assert [link for link in links if not link.startswith(own)] == []


def test_plain_http_on_a_lan_works_without_a_base_url(site, user):
    visitor = Visitor(site, "http://192.0.2.10:8000", headers={"Origin": "http://192.0.2.10:8000"})
    assert visitor.give_password(user).url == "http://192.0.2.10:8000/profile"


def test_plain_http_to_an_https_site_names_the_right_address(site, user):
    site.start(BASE_URL="https://login.example.org")
    visitor = Visitor(site, "http://192.0.2.10:8000", headers={"Origin": "http://192.0.2.10:8000"})
    assert "https://login.example.org" in visitor.give_password(user).text
    assert not visitor.logged_in


def test_two_installations_on_one_host_do_not_log_each_other_out(site, new_site, visitor, user):
    second = new_site().start(BASE_URL="http://localhost:8001")
    same_browser = second.visitor()
    same_browser.client._cookies = visitor.client._cookies
    visitor.log_in(user)
    same_browser.log_in(second.add_user("bob"))
    assert visitor.logged_in
    same_browser.post("/logout")
    assert visitor.logged_in
