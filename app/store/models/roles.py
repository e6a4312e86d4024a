"""The roles, and what each may do. A rule names a permission, and never a role."""

from enum import Enum, StrEnum, auto


class Permission(Enum):
    # The list, and the page of a user whom one may manage.
    FIND_USERS = auto()
    READ_ANY_USER = auto()
    # The overview, the groups and the export of users.
    READ_ORGANISATION = auto()
    # The apps, the directory and the settings.
    READ_SITE = auto()
    READ_AUDIT_LOG = auto()
    # Clear the back-off, end the sessions of, or deactivate someone who has no permission.
    HELP_USERS = auto()
    # No role but the system admin's may have both this and MANAGE_USERS, which sets passwords.
    ISSUE_PASSES = auto()
    MANAGE_USERS = auto()
    MANAGE_GROUPS = auto()
    # Every account with a permission that an admin lacks: its making, its address and its groups.
    MANAGE_SYSADMINS = auto()
    # Those that another user has or had, and those that Basic auth admits.
    GIVE_CLAIMED_NAMES = auto()
    # A lockdown believes an address that they have set.
    BE_TRUSTED_WITH_ADDRESSES = auto()
    CHANGE_OWN_GROUPS = auto()
    DELETE_USED_GROUPS = auto()
    REMOVE_SECOND_STEP = auto()
    # Enroll an existing user with a secret that one knows.
    GIVE_SECOND_STEP = auto()
    # A whole address's, and a user's however often.
    LIFT_ANY_BLOCK = auto()
    MANAGE_APPS = auto()
    MANAGE_DIRECTORY = auto()
    MANAGE_SETTINGS = auto()


class Role(StrEnum):
    USER = "user"
    ADMIN = "admin"
    SYSADMIN = "sysadmin"
    HELPDESK = "helpdesk"
    AUDITOR = "auditor"

    @property
    def rank(self) -> int:
        """For older programs. Roles have no order, so compare their `GRANTS`."""
        return {Role.ADMIN: 1, Role.SYSADMIN: 2}.get(self, 0)

    def may(self, permission: Permission) -> bool:
        return permission in GRANTS[self]


_FIND, _HELP = Permission.FIND_USERS, Permission.HELP_USERS
GRANTS: dict[Role, set[Permission]] = {
    Role.USER: set(),
    Role.HELPDESK: {_FIND, _HELP, Permission.READ_ANY_USER, Permission.ISSUE_PASSES},
    Role.AUDITOR: {_FIND, *(one for one in Permission if one.name.startswith("READ_"))},
    Role.ADMIN: {
        *(_FIND, _HELP, Permission.READ_ORGANISATION),
        *(Permission.MANAGE_USERS, Permission.MANAGE_GROUPS),
    },
    Role.SYSADMIN: set(Permission),
}
# An admin who could touch one of these would gain a permission by it.
BEYOND_ADMINS = [role for role in Role if GRANTS[role] - GRANTS[Role.ADMIN]]
