"""The roles, and what each may do. A rule names a permission, and never a role."""

from enum import Enum, StrEnum, auto


class Permission(Enum):
    TRUST_BROWSER = auto()
    MANAGE_USERS = auto()
    MANAGE_GROUPS = auto()
    # Their accounts, their addresses and their groups, and the making of one.
    MANAGE_SYSADMINS = auto()
    # Those that another user has or had, and those that Basic auth admits.
    GIVE_CLAIMED_NAMES = auto()
    # A lockdown believes an address that they have set.
    BE_TRUSTED_WITH_ADDRESSES = auto()
    CHANGE_OWN_GROUPS = auto()
    DELETE_USED_GROUPS = auto()
    REMOVE_SECOND_STEP = auto()
    # A whole address's, and a user's however often.
    LIFT_ANY_BLOCK = auto()
    MANAGE_APPS = auto()
    MANAGE_DIRECTORY = auto()
    MANAGE_SETTINGS = auto()
    READ_AUDIT_LOG = auto()


class Role(StrEnum):
    """The roles, from the lowest to the highest."""

    USER = "user"
    ADMIN = "admin"
    SYSADMIN = "sysadmin"

    @property
    def rank(self) -> int:
        return list(Role).index(self)

    def may(self, permission: Permission) -> bool:
        return permission in GRANTS[self]


GRANTS = {
    Role.USER: {Permission.TRUST_BROWSER},
    Role.ADMIN: {Permission.MANAGE_USERS, Permission.MANAGE_GROUPS},
    Role.SYSADMIN: set(Permission) - {Permission.TRUST_BROWSER},
}
