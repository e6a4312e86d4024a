from app.notices import details
from app.store import site_values
from app.store.database import transaction


def changes(site):
    return [event.detail for event in site.events("settings_changed")]


def test_a_start_records_each_guarding_setting_that_differs(site):
    site.start(SITE_NAME="Other")
    assert changes(site) == []
    for _worker in range(2):
        site.start(LEGACY_LOGIN=True, ENFORCEMENT="everyone", TRUSTED_PROXIES="192.0.2.0/24")
    site.start(LEGACY_LOGIN=True, ENFORCEMENT="admins", TRUSTED_PROXIES="192.0.2.0/24")
    assert changes(site) == [
        "LEGACY_LOGIN: False → True",
        "ENFORCEMENT: off → everyone",
        "TRUSTED_PROXIES: - → 192.0.2.0/24",
        "ENFORCEMENT: everyone → admins",
    ]
    in_words = details.in_words("settings_changed", changes(site)[-1])
    assert in_words == "At a start of the server, ENFORCEMENT went from everyone to admins."


def test_a_secret_is_recorded_without_its_value(site):
    for password in ("quiet harbour violin 31", "amber meadow trumpet 58", None):
        site.start(RECOVERY_PASSWORD=password)
        assert not password or password not in str(site.contents())
    assert [detail.removeprefix("RECOVERY_PASSWORD: ") for detail in changes(site)] == [
        "- → (secret)",
        "(secret) → (another secret)",
        "(secret) → -",
    ]


def test_the_first_start_after_an_upgrade_knows_of_legacy_login(site):
    with site.context(), transaction():
        site_values.remove("settings_at_last_start")
    assert changes(site.start(LEGACY_LOGIN=True)) == ["LEGACY_LOGIN: False → True"]
