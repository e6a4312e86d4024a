"""What can be done to many users: the single action behind each kind, and whom it leaves out."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import ColumnElement, case, exists, select

from ...accounts.visits import Visit
from ...notices import details
from ...primitives import typed
from ...primitives.i18n import _
from ...store.models import BEYOND_ADMINS, Membership, Permission, Role, User
from ...store.models.ldap import LdapAccount
from .. import password_links, reminders, user_admin


class Kind(StrEnum):
    INVITE = "invite"
    REMIND = "remind"
    ADD_TO_GROUP = "add_to_group"
    REMOVE_FROM_GROUP = "remove_from_group"
    ACTIVATE = "activate"
    DEACTIVATE = "deactivate"
    END_SESSIONS = "end_sessions"

    @property
    def label(self) -> str:
        return _(details.BULK_ACTIONS[self])


@dataclass(frozen=True)
class Rule:
    # The single action. It takes the admin, the user's id and the group's name.
    apply: Callable[[Visit, int, str], object]
    # The keys in `left_out` of those for whom it would be pointless, or refused for certain.
    spares: tuple[str, ...]
    mails: bool = False
    needs_group: bool = False


RULES = {
    Kind.INVITE: Rule(
        lambda by, user_id, _group: password_links.invite(by, user_id),
        ("deactivated", "directory", "has password", "no address"),
        mails=True,
    ),
    Kind.REMIND: Rule(
        lambda by, user_id, _group: reminders.remind(by, user_id),
        ("deactivated", "enrolled", "no password", "no address"),
        mails=True,
    ),
    Kind.ADD_TO_GROUP: Rule(
        lambda by, user_id, group: user_admin.change_groups(by, user_id, add=[group]),
        ("member", "own groups"),
        needs_group=True,
    ),
    Kind.REMOVE_FROM_GROUP: Rule(
        lambda by, user_id, group: user_admin.change_groups(by, user_id, remove=[group]),
        ("no member", "own groups"),
        needs_group=True,
    ),
    Kind.ACTIVATE: Rule(
        lambda by, user_id, _group: user_admin.activate(by, user_id),
        ("active", "shut out there"),
    ),
    Kind.DEACTIVATE: Rule(
        lambda by, user_id, _group: user_admin.deactivate(by, user_id),
        ("deactivated here", "self"),
    ),
    Kind.END_SESSIONS: Rule(
        lambda by, user_id, _group: user_admin.end_sessions(by, user_id),
        ("self",),
    ),
}


def left_out(kind: Kind, group: str, admin: User) -> ColumnElement[str]:
    """Build the SQL for why a user is left out, which is empty for one who is not.

    This lets the preview count without trying each user. It never allows anything: the single
    action still decides.
    """
    own, directory = User.id == admin.id, User.directory_id.is_not(None)
    member = (
        select(Membership.user_id)
        .where(Membership.user_id == User.id, Membership.group_key == typed.key(group))
        .exists()
    )
    only_there = exists().where(LdapAccount.user_id == User.id, ~LdapAccount.deactivated)
    reasons = {
        "gone": (User.id.is_(None), _("There is no such user.")),
        "sysadmin": (
            User.role.in_(BEYOND_ADMINS),
            _("Only a system admin can change this account."),
        ),
        "deactivated": (~User.active, _("The account is deactivated.")),
        # Someone whom only the directory shuts out would come back with their entry.
        "deactivated here": (~User.active & ~only_there, _("The account is deactivated.")),
        "active": (User.active, _("The account is active.")),
        "shut out there": (only_there, _("Disabled or expired in the directory, or gone from it.")),
        "directory": (directory, _("Logs in with the directory's password.")),
        "has password": (User.password_hash.is_not(None), _("Has a password already.")),
        "no password": (
            User.password_hash.is_(None) & ~directory,
            _("Has no password yet, and needs an invitation first."),
        ),
        "no address": (User.email == "", _("Has no e-mail address.")),
        "enrolled": (User.enrollment.has(), _("Has set up two-step verification.")),
        "member": (member, _("Is in the group already.")),
        "no member": (~member, _("Is not in the group.")),
        "own groups": (own, _("Only a system admin can change their own groups.")),
        "self": (own, _("This is your own account.")),
    }
    keys = ["gone", "sysadmin", *RULES[kind].spares]
    lifted_by = {
        "sysadmin": Permission.MANAGE_SYSADMINS,
        "own groups": Permission.CHANGE_OWN_GROUPS,
    }
    waived = [key for key, permission in lifted_by.items() if Role(admin.role).may(permission)]
    return case(*(reasons[key] for key in keys if key not in waived), else_="")
