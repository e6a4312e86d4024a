"""Every table. A change here needs a migration; a test compares the two."""

from .apps import App, AppGroup
from .base import Base
from .credentials import AccessToken, Enrollment, Link, Passkey, SpentChallenge, TrustedBrowser
from .logins import KnownAddress, PendingLogin, Session, Throttle, Upload
from .notices import AuditEvent, Mail
from .site import Key, SiteValue
from .users import Group, Membership, Role, User

__all__ = [
    "AccessToken",
    "App",
    "AppGroup",
    "AuditEvent",
    "Base",
    "Enrollment",
    "Group",
    "Key",
    "KnownAddress",
    "Link",
    "Mail",
    "Membership",
    "Passkey",
    "PendingLogin",
    "Role",
    "Session",
    "SiteValue",
    "SpentChallenge",
    "Throttle",
    "TrustedBrowser",
    "Upload",
    "User",
]
