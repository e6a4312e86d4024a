import pytest

from app.store.models import Mail, Session, User
from app.upkeep import chores
from tests.support.programs import wait_until

FLAG = "-Datlassian.authentication.2sv.enforcement.enabled=true"
SUBJECT = "[Nidan] Two-step verification required"

pytestmark = pytest.mark.both_databases(when_thorough=True)


@pytest.fixture
def people(site):
    return [
        site.add_user("ada", "admin"),
        site.add_user("gil", groups=["Finance"]),
        site.add_user("una"),
    ]


def asked(site, people):
    return [p.username for p in people if site.visitor().give_password(p).path == "/login/enroll"]


def told(site):
    return [
        letter["To"].partition("@")[0] for letter in site.mail() if letter["Subject"] == SUBJECT
    ]


def decide(browser, **fields):
    browser.get("/admin/settings")
    return browser.submit("Save settings", **fields)


@pytest.mark.parametrize(
    ("config", "page", "covered"),
    [
        ("off", {}, []),
        ("true", {}, ["ada"]),
        ("off", {"enforcement": "admins"}, ["ada"]),
        ("off", {"groups": "FINANCE"}, ["gil"]),
        ("admins", {"groups": "finance"}, ["ada", "gil"]),
        ("admins", {"enforcement": "everyone"}, ["ada", "gil", "una"]),
        ("everyone", {"enforcement": "admins"}, ["ada", "gil", "una"]),
    ],
)
def test_the_stricter_of_config_and_page_decides_who_is_asked_and_told(
    site, people, admin_browser, config, page, covered
):
    site.start(ENFORCEMENT=config)
    assert ("config decides" in decide(admin_browser, **page).text) == (config != "off")
    assert asked(site, people) == told(site) == covered
    assert told(site.start(ENFORCEMENT=config)) == []


def test_there_is_no_session_before_the_set_up_is_finished(site, visitor, user):
    site.start(ENFORCEMENT="everyone")
    secret = visitor.give_password(user).value_of("#totp-secret")
    assert "Skip" not in visitor.page.text
    assert visitor.post("/login/enroll/skip").status == 403
    user.secret = secret
    assert visitor.post("/login/code", code=user.code()).path == "/login/enroll"
    assert visitor.submit(code=user.wrong_code()).value_of("#totp-secret") == secret
    assert site.rows(Session) == []

    clicks = (visitor.twin(), visitor)
    assert len({click.confirm_setup(user).value_of("#recovery-key") for click in clicks}) == 1
    assert visitor.save_key(user).path == "/profile"
    assert not visitor.unlocked


def test_a_set_up_begun_earlier_cannot_replace_a_finished_one(site, visitor, user):
    site.start(ENFORCEMENT="everyone")
    thief = site.visitor()
    thief.give_password(user)
    visitor.give_password(user)
    visitor.confirm_setup(user)
    assert thief.confirm_setup(user).path == "/login"
    thief.give_password(user)
    assert thief.get("/login/enroll").path == "/login/code"
    assert thief.post("/login/enroll/skip").status == 403


def test_a_user_may_disable_and_is_asked_again(site, visitor, enrolled_user):
    site.start(ENFORCEMENT="everyone")
    visitor.log_in(enrolled_user).unlock(enrolled_user)
    assert "asked to set it up again" in visitor.get("/profile/two-step/disable").text
    visitor.submit("Disable")
    assert visitor.logged_in
    assert asked(site, [enrolled_user]) == ["erin"]


def test_until_the_start_date_users_may_skip(site, people, admin_browser, clock):
    ada, _, una = people
    site.start(ENFORCEMENT="admins")
    decide(admin_browser, enforcement="everyone", starts="2027-01-16")
    assert ["2027-01-16" in m.get_content() for m in site.mail() if m["Subject"] == SUBJECT] == [
        False,
        True,
        True,
    ]
    assert "Skip for now" not in site.visitor().give_password(ada).text

    clock.move_to(1_800_057_599)
    early, late = site.visitor(), site.visitor()
    early.give_password(una, next="/profile/sessions")
    late.give_password(una)
    assert early.submit("Skip for now").path == "/profile/sessions"
    clock.advance(1)
    assert late.submit("Skip for now").status == 403


def test_a_new_role_or_account_brings_one_mail(site, people, admin_browser):
    site.start(ENFORCEMENT="admins")
    assert told(site) == ["ada"]
    site.command(
        "user",
        "add",
        "bea",
        "--role=admin",
        "--email=bea@example.org",
        "--password-stdin",
        stdin="tin kettle drum 4",
    )
    admin_browser.get(f"/admin/users/{people[2].id}")
    admin_browser.submit("Save", role="admin")
    assert told(site) == ["una", "bea"]
    decide(admin_browser, enforcement="everyone")
    assert told(site) == ["gil"]


def test_a_wrong_setting_saves_none(site, admin_browser):
    with site.unchanged():
        assert "no group named Finanse" in decide(admin_browser, groups="Finanse").text
        assert "Enter a date" in decide(admin_browser, starts="2027-02-30").text
        page = decide(admin_browser, enforcement="everyone", retention_days="0")
    assert page.soup.select_one("[name=enforcement][checked]")["value"] == "everyone"


def test_several_workers_and_a_restart_send_one_mail_each(site, serve, smtp, user):
    names = sorted(site.add_user(f"admin{n}", "admin").username for n in range(12))
    mail = {"SMTP_URL": smtp.start().url, "MAIL_FROM": "login@example.org"}
    for _ in range(2):
        server = serve(site, FLAG, workers=2, **mail)
        wait_until(
            lambda: (
                not (rows := site.contents())["outbox"]
                and "mail_due" not in str(rows["site_values"])
            )
        )
        assert server.visitor().give_password(user).path == "/profile"
        server.kill()
    assert sorted(letter["To"].partition("@")[0] for letter in smtp.received) == names


def test_a_reset_link_does_not_wait_behind_the_whole_mailing(site, visitor, user):
    stored = site.rows(User)[0].password_hash
    rows = "".join(f'u{n},u{n}@example.org,"{stored}"\n' for n in range(160))
    site.command("user", "import", "-", stdin=f"username,email,password_hash\n{rows}")
    with site.start(ENFORCEMENT="everyone").context():
        for _ in range(3):
            chores.do_due()
    visitor.post("/forgot-password", username="alice")
    assert len(site.rows(Mail)) <= 101
    assert len(told(site)) == 161


def test_a_user_who_gets_an_address_is_told_then(site, visitor):
    person = site.add_user("pat", email="")
    visitor.log_in(person).unlock(person)
    assert told(site.start(ENFORCEMENT="everyone")) == []
    site.command("user", "edit", "pat", "--email", "pat@example.org")
    assert told(site) == ["pat"]


def may_skip(site, people):
    return [p.username for p in people if "Skip for now" in site.visitor().give_password(p).text]


def test_a_start_date_spares_only_those_who_are_newly_covered(site, admin_browser, people):
    decide(admin_browser, enforcement="admins")
    decide(admin_browser, groups="finance", starts="2099-01-01")
    assert (asked(site, people), may_skip(site, people)) == (["ada", "gil"], ["gil"])
    decide(admin_browser, enforcement="everyone", starts="2099-02-01")
    assert may_skip(site, people) == ["gil", "una"]
    # Whoever is let go and covered again is newly covered.
    decide(admin_browser, enforcement="off")
    decide(admin_browser, enforcement="admins")
    assert may_skip(site, people) == ["ada", "gil"]


def test_a_group_stays_bound_under_a_new_name(site, admin_browser, people):
    decide(admin_browser, groups="finance")
    decide(admin_browser, enforcement="everyone", starts="2099-01-01")
    admin_browser.post("/admin/groups/show?name=finance", groups="Money")
    assert may_skip(site, people) == ["ada", "una"]


def test_a_start_date_that_moves_earlier_is_mailed_again(site, admin_browser, people):
    decide(admin_browser, enforcement="admins")
    decide(admin_browser, groups="finance", starts="2099-02-01")
    assert told(site) == ["ada", "gil"]
    for starts, expected in [("2099-03-01", []), ("2099-01-01", ["gil"]), ("", ["gil"])]:
        decide(admin_browser, starts=starts)
        assert told(site) == expected
