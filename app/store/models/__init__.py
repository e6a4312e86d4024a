"""Every table. A change here needs a migration; a test compares the two."""

from .apps import App, AppGroup
from .base import Base
from .credentials import AccessToken, Challenge, Enrollment, Link, Passkey, TrustedBrowser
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
    "Challenge",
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
    "Throttle",
    "TrustedBrowser",
    "Upload",
    "User",
]
