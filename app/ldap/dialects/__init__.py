"""Where the kinds of server differ: attributes, filters and account states."""

from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from ..entries import DirectoryError, Row, Unreachable
from .active_directory import ActiveDirectory
from .base import Dialect
from .ds389 import Ds389
from .standard import Standard

if TYPE_CHECKING:
    from ..connection import Connection

_ACTIVE_DIRECTORY = b"1.2.840.113556.1.4.800"
_GLOBAL_CATALOG = (3268, 3269)
_ROOT = (
    "supportedCapabilities",
    "namingContexts",
    "defaultNamingContext",
    "configurationNamingContext",
    "dsServiceName",
    "vendorName",
)


def of(connection: "Connection") -> Dialect:
    """Find out from the root DSE which kind of server this is."""
    root = _root(connection) or Row("", {})
    is_active_directory = _ACTIVE_DIRECTORY in root.values.get("supportedcapabilities", ())
    if is_active_directory and urlsplit(connection.url).port in _GLOBAL_CATALOG:
        raise DirectoryError(
            f"{connection.url} is a global catalog, which does not show that an account has "
            "expired. Use port 636 or 389."
        )
    other = Ds389 if root.text("vendorname").startswith("389") else Standard
    return (ActiveDirectory if is_active_directory else other)(connection, root)


def _root(connection: "Connection") -> Row | None:
    try:
        return connection.read("", _ROOT)
    except Unreachable:
        raise
    except DirectoryError:  # Active Directory never refuses it.
        return None
