"""Everything that the audit log records. The values are stored and exported, so they stay."""

from enum import StrEnum
from typing import Self

from ..primitives.i18n import N_, _


class Event(StrEnum):
    _label: str

    def __new__(cls, value: str, label: str = "") -> Self:
        event = str.__new__(cls, value)
        event._value_ = value
        event._label = label
        return event

    @property
    def label(self) -> str:
        return _(self._label)

    LOGIN = "login", N_("Logged in")
    BASIC_AUTH = "basic_auth", N_("Basic auth used")
    PASSWORD_ACCEPTED = "password_accepted", N_("Right password, second step asked for")
    NEW_BROWSER = "new_browser", N_("Login from a new browser")
    APP_LOGIN = "app_login", N_("Logged in to an app")
    APP_OPENED = "app_opened", N_("Opened a guarded app")
    APP_REFUSED = "app_refused", N_("Refused by an app")
    APP_DEVICE_APPROVED = "app_device_approved", N_("Device let in to an app")
    APP_DEVICE_DENIED = "app_device_denied", N_("Device turned away")
    APP_ACCESS_REVOKED = "app_access_revoked", N_("App's access revoked")
    APP_TOKEN_REUSED = "app_token_reused", N_("App's code or token used twice")
    LOGOUT = "logout", N_("Logged out")
    WRONG_PASSWORD = "wrong_password", N_("Wrong password")
    WRONG_CODE = "wrong_code", N_("Wrong code")
    WRONG_RECOVERY_KEY = "wrong_recovery_key", N_("Wrong recovery key")
    WRONG_PASS = "wrong_pass", N_("Wrong pass")
    WRONG_PASSKEY = "wrong_passkey", N_("Passkey refused")
    CODE_REPEATED = "code_repeated", N_("Used code entered again")
    BLOCKED = "blocked", N_("Blocked after failed attempts")
    REPEATED_FAILURES = "repeated_failures", N_("Repeated failed attempts")
    UNBLOCKED = "unblocked", N_("Back-off cleared")
    UNLOCKED = "unlocked", N_("Settings unlocked")
    STEP_PROVED = "step_proved", N_("Second step proved again")
    LOCKED = "locked", N_("Settings locked")
    SESSIONS_ENDED = "sessions_ended", N_("Sessions ended")

    ENROLLED = "enrolled", N_("Two-step verification set up")
    AUTHENTICATOR_CHANGED = "authenticator_changed", N_("Authenticator app changed")
    AUTHENTICATOR_ADDED = "authenticator_added", N_("Authenticator app added")
    AUTHENTICATOR_REMOVED = "authenticator_removed", N_("Authenticator app removed")
    AUTHENTICATOR_LOST = "authenticator_lost", N_("Authenticator app must be set up again")
    RECOVERY_KEY_USED = "recovery_key_used", N_("Recovery key used")
    RECOVERY_KEY_REPLACED = "recovery_key_replaced", N_("New recovery key created")
    RECOVERY_KEY_SAVED = "recovery_key_saved", N_("Recovery key saved")
    PASS_ISSUED = "pass_issued", N_("Pass issued")
    PASS_USED = "pass_used", N_("Pass used")
    PASSKEY_ADDED = "passkey_added", N_("Passkey added")
    PASSKEY_RENAMED = "passkey_renamed", N_("Passkey renamed")
    PASSKEY_REMOVED = "passkey_removed", N_("Passkey removed")
    BROWSER_TRUSTED = "browser_trusted", N_("Browser trusted")
    BROWSER_REVOKED = "browser_revoked", N_("Trusted browser revoked")
    DISABLED = "disabled", N_("Two-step verification disabled")
    UNENROLLED = "unenrolled", N_("Two-step verification removed by an admin")
    ENROLLMENT_REQUIRED = "enrollment_required", N_("Two-step verification required")
    PASSKEY_REQUIRED = "passkey_required", N_("Passkey required")
    ENROLLMENT_SKIPPED = "enrollment_skipped", N_("Set-up skipped")

    PASSWORD_CHANGED = "password_changed", N_("Password changed")
    RESET_REQUESTED = "reset_requested", N_("Password reset requested")
    EMAIL_CHANGED = "email_changed", N_("E-mail address changed")
    EMAIL_REQUESTED = "email_requested", N_("Request to confirm an e-mail address")
    PROFILE_CHANGED = "profile_changed", N_("Profile changed")
    TOKEN_EXPIRING = "token_expiring", N_("Access token about to expire")
    TOKEN_CREATED = "token_created", N_("Access token created")
    TOKEN_REVOKED = "token_revoked", N_("Access token revoked")

    USER_CREATED = "user_created", N_("Account created")
    USERS_IMPORTED = "users_imported", N_("Users imported")
    USER_INVITED = "user_invited", N_("Invitation to choose a password")
    USER_CHANGED = "user_changed", N_("Account changed")
    USER_ACTIVATED = "user_activated", N_("Account activated")
    USER_DEACTIVATED = "user_deactivated", N_("Account deactivated")
    USER_DELETED = "user_deleted", N_("Account deleted")
    USER_RENAMED = "user_renamed", N_("Account renamed")
    NAME_REUSED = "name_reused", N_("Given the name of an earlier user")
    USER_REMINDED = "user_reminded", N_("Reminder to set up two-step verification")
    LOCKED_DOWN = "locked_down", N_("Account locked down")
    BULK_ACTION = "bulk_action", N_("Action on many users")
    BULK_ACTION_STOPPED = "bulk_action_stopped", N_("Action on many users stopped")
    GROUP_RENAMED = "group_renamed", N_("Group renamed")
    GROUP_DELETED = "group_deleted", N_("Group deleted")
    DIRECTORY_SYNCED = "directory_synced", N_("Directory synchronised")
    DIRECTORY_SYNC_HELD = "directory_sync_held", N_("Directory sync held for an admin")
    DIRECTORY_LINKED = "directory_linked", N_("Account handed to the directory")

    SETTINGS_CHANGED = "settings_changed", N_("Site settings changed")
    APP_ADDED = "app_added", N_("App added")
    APP_CHANGED = "app_changed", N_("App changed")
    APP_REMOVED = "app_removed", N_("App removed")
    BACKUP_CREATED = "backup_created", N_("Backup created")
    BACKUP_RESTORED = "backup_restored", N_("Backup restored")
    KEYS_ROTATED = "keys_rotated", N_("Encryption keys rotated")
    KEYS_RESET = "keys_reset", N_("Encryption keys reset")
    SIGNING_KEY_ROTATED = "signing_key_rotated", N_("Signing key rotated")
    LOGOUT_UNDELIVERABLE = "logout_undeliverable", N_("App could not be told of a logout")
    TEST_MAIL = "test_mail", N_("Test mail")
    MAIL_UNDELIVERABLE = "mail_undeliverable", N_("Mail could not be delivered")


# A stranger or a locked session can cause these at will, so they must not crowd out the rest.
REPEATABLE = frozenset(
    {Event.PASSWORD_ACCEPTED, Event.CODE_REPEATED, Event.PROFILE_CHANGED, Event.SESSIONS_ENDED}
) | {Event.APP_REFUSED}

# The detail of each begins with the app's name or host.
OF_APPS = frozenset(event for event in Event if event.startswith("app_"))

# These also go to the server's log, for tools such as fail2ban.
FAILURES = frozenset(
    {Event.WRONG_PASSWORD, Event.WRONG_CODE, Event.WRONG_RECOVERY_KEY, Event.WRONG_PASSKEY}
) | {Event.WRONG_PASS}
