import itertools
import os
import shutil

import pytest

pytest.register_assert_rewrite("tests.support")

from tests.support import shortcuts  # noqa: E402
from tests.support.clock import Clock  # noqa: E402
from tests.support.echo import EchoApp  # noqa: E402
from tests.support.postgres import Postgres  # noqa: E402
from tests.support.server import Server  # noqa: E402
from tests.support.site import Site  # noqa: E402
from tests.support.smtp import SmtpServer  # noqa: E402


def pytest_configure():
    shortcuts.install()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since each often waits for a server or a browser."""
    return min(os.cpu_count() or 1, 7) + 1


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skip as a failure")
    parser.addoption("--thorough", action="store_true", help="repeat more tests on PostgreSQL")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome = "failed"
    return report


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("both_databases"):
        wanted = metafunc.config.getoption("--thorough") or not marker.kwargs.get("when_thorough")
        databases = ["sqlite", "postgresql"] if wanted else ["sqlite"]
        metafunc.parametrize("database_url", databases, indirect=True)


@pytest.fixture(autouse=True)
def _no_outside_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("NIDAN_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture
def own_postgres():
    """A server that the test may stop, freeze or fence."""
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def sqlite_tables(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "nidan.db"
    path.touch(0o600)
    shortcuts.migrate(f"sqlite:///{path}")
    return path


@pytest.fixture(scope="session")
def postgres_tables(postgres):
    url = postgres.new_database()
    shortcuts.migrate(url.replace("postgresql:", "postgresql+psycopg:"))
    return url


@pytest.fixture
def database_url(request):
    """For a test that has no `site`, it names an empty database."""
    if getattr(request, "param", "sqlite") == "sqlite":
        yield None
        return
    postgres = request.getfixturevalue("postgres")
    has_site = "site" in request.fixturenames
    url = postgres.new_database(
        request.getfixturevalue("postgres_tables") if has_site else "template1"
    )
    yield url
    postgres.drop(url)


@pytest.fixture
def clock(time_machine, tmp_path):
    return Clock(time_machine, tmp_path / "clock")


@pytest.fixture
def new_site(tmp_path, clock):
    """Makes installations that have not been started, and so have no home yet."""
    sites = []

    def make(database_url=None):
        sites.append(Site(tmp_path / f"home{len(sites)}", clock, database_url))
        return sites[-1]

    yield make
    for site in sites:
        site.stop()


@pytest.fixture
def site_settings():
    return {}


@pytest.fixture
def site(new_site, database_url, sqlite_tables, site_settings):
    site = new_site(database_url)
    if database_url is None:
        site.home.mkdir()
        shutil.copy(sqlite_tables, site.home)
    return site.start(**site_settings)


@pytest.fixture
def serve(tmp_path):
    """Starts `nidan serve` on a site's home."""
    servers, numbers = [], itertools.count()

    def start(site, *flags, wait=True, **options):
        servers.append(
            server := Server(site, tmp_path / f"server{next(numbers)}", *flags, **options)
        )
        return server.ready() if wait else server

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def visitor(site):
    return site.visitor()


@pytest.fixture
def user(site):
    return site.add_user("alice")


@pytest.fixture
def enrolled_user(site):
    return site.add_user("erin", enrolled=True)


@pytest.fixture
def sysadmin(site):
    return site.add_user("sam", "sysadmin", enrolled=True)


@pytest.fixture
def admin_browser(site, sysadmin):
    """A system admin, logged in and unlocked."""
    return site.visitor().log_in(sysadmin).unlock(sysadmin)


@pytest.fixture
def smtp(request, tmp_path, monkeypatch):
    """Not yet started. Its certificate is trusted, here and by the servers that a test starts."""
    server = SmtpServer(tmp_path, getattr(request, "param", "smtp+starttls"))
    monkeypatch.setenv("SSL_CERT_FILE", str(server.authority_file))
    yield server
    server.stop()


@pytest.fixture
def echo_app():
    with EchoApp() as app:
        yield app
        app.shutdown()
