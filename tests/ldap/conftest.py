import pytest

from tests.support.directories import ActiveDirectory, Directory389, openldap  # noqa: F401
from tests.support.ds389 import Ds389
from tests.support.ldap_relay import Relay
from tests.support.ldap_servers import Samba


@pytest.fixture(scope="session")
def samba():
    server = Samba()
    yield server
    server.leave()


@pytest.fixture
def slapd(site, openldap):  # noqa: F811
    """An OpenLDAP that the site uses."""
    return openldap.attach(site)


@pytest.fixture
def domain(site, samba):
    """A branch of an Active Directory that the site uses."""
    return ActiveDirectory(samba).attach(site)


@pytest.fixture
def ds389(site):
    """A 389 Directory Server that the site uses."""
    server = Ds389()
    yield Directory389(server).attach(site)
    server.remove()


@pytest.fixture
def relay_to(site):
    """Puts a relay between the site and its directory, or before its other replicas."""
    relays = []

    def relay_to(directory, *other_urls):
        relays.append(relay := Relay(directory.server))
        directory.attach(site, LDAP_URL=" ".join([relay.url, *other_urls]))
        return relay

    yield relay_to
    for relay in relays:
        relay.shutdown()
        relay.server_close()


@pytest.fixture(params=["slapd", "domain", "ds389"])
def directory(request, site):
    return request.getfixturevalue(request.param)
