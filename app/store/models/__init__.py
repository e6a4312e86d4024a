"""Every table. A change here needs a migration; a test compares the two."""

from . import ldap
from .apps import App, AppGroup, AppSentGroup, PasskeyDemand
from .base import Base
from .bulk_actions import BulkAction, BulkTarget
from .credentials import (
    AccessToken,
    Enrollment,
    Link,
    Pass,
    Passkey,
    SpentChallenge,
    TrustedBrowser,
)
from .devices import DeviceRequest
from .links import EmailChange, ResetRequest
from .logins import KnownAddress, KnownBrowser, PendingLogin, SentForm, Session, Throttle, Upload
from .notices import AuditEvent, Deed, Mail
from .roles import BEYOND_ADMINS, GRANTS, Permission, Role
from .site import Key, SiteValue
from .sso import (
    ClientClaim,
    ClientGroup,
    ClientSentGroup,
    ClientSession,
    Grant,
    GrantToken,
    OidcClient,
    SigningKey,
    TokenCheck,
)
from .users import FormerName, Group, Membership, User
from .ways import Way

__all__ = [
    "BEYOND_ADMINS",
    "GRANTS",
    "AccessToken",
    "App",
    "AppGroup",
    "AppSentGroup",
    "AuditEvent",
    "Base",
    "BulkAction",
    "BulkTarget",
    "ClientClaim",
    "ClientGroup",
    "ClientSentGroup",
    "ClientSession",
    "Deed",
    "DeviceRequest",
    "EmailChange",
    "Enrollment",
    "FormerName",
    "Grant",
    "GrantToken",
    "Group",
    "Key",
    "KnownAddress",
    "KnownBrowser",
    "Link",
    "Mail",
    "Membership",
    "OidcClient",
    "Pass",
    "Passkey",
    "PasskeyDemand",
    "PendingLogin",
    "Permission",
    "ResetRequest",
    "Role",
    "SentForm",
    "Session",
    "SigningKey",
    "SiteValue",
    "SpentChallenge",
    "Throttle",
    "TokenCheck",
    "TrustedBrowser",
    "Upload",
    "User",
    "Way",
    "ldap",
]
