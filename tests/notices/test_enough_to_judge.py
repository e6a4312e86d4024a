"""Activity, mails and the audit log say enough to judge by."""

import pytest

from tests.support.relying_party import RelyingParty

FIREFOX = {"User-Agent": "Mozilla/5.0 (Windows NT 10.0; rv:140.0) Gecko/20100101 Firefox/140.0"}


def rows(browser, query):
    return browser.get(f"/admin/audit/export?{query}").html.splitlines()[1:]


def test_activity_and_mail_name_the_token_app_browser_way_and_addresses(site, enrolled_user):
    site.mail()
    visitor = site.visitor(headers=FIREFOX).log_in(enrolled_user).unlock(enrolled_user)
    visitor.post("/profile/tokens/new", name="nightly", days="9")
    RelyingParty(site).log_in(visitor)
    site.command("user", "edit", "erin", "--email", "new@example.org")
    addresses = "From erin@example.org to new@example.org."
    login, token, *address = (letter.get_content() for letter in site.mail())
    assert ("With a code." in login, "Browser: Firefox · Windows" in login) == (True, True)
    assert ("nightly" in token, [addresses in text for text in address]) == (True, [True, True])
    activity = visitor.get("/profile/activity").text
    for part in ("Firefox · Windows · With a code.", "Name: nightly.", "App: wiki.", addresses):
        assert part in activity


def test_activity_gives_a_guesser_no_hint_and_a_stranger_no_words(site, enrolled_user):
    visitor = site.visitor(headers={"User-Agent": "Call 555-0100"}).log_in(enrolled_user)
    visitor.post("/profile/two-step/unlock", code=enrolled_user.code(6))
    assert "clock off" in site.events("wrong_code")[0].detail
    said = visitor.get("/profile/activity").text + site.mail()[-1].get_content()
    assert ("minutes off" in said, "555" in said) == (False, False)


def test_times_have_their_seconds_and_the_zone_of_the_filter(admin_browser):
    page = admin_browser.get("/admin/audit?since=2027-01-15&until=2027-01-15")
    assert "2027-01-15 08:00:30 UTC" in page.text
    assert not page.soup.select("time")


def test_the_log_of_a_group(site, admin_browser, user):
    site.add_user("bob", groups=["Ops"])
    assert [row.split(",")[3] for row in rows(admin_browser, "group=ops")] == ["bob"]


@pytest.mark.both_databases
@pytest.mark.parametrize("deleted", [False, True])
def test_a_users_rows_stay_together_under_each_name(site, admin_browser, user, clock, deleted):
    for name in ("aoki", "ueda", ""):
        site.visitor().log_in(user)
        clock.advance(1)
        if name:
            site.command("user", "edit", user.username, "--username", name)
            user.username = name
    if deleted:
        site.command("user", "delete", "ueda", "--yes")
    for role in ("subject", "actor"):
        found = [
            rows(admin_browser, f"event=login&{role}={name}") for name in ("alice", "aoki", "ueda")
        ]
        assert [len(logins) for logins in found] == [3, 3, 3]
