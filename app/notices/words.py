"""The words for the values that audit details hold. See `details`."""

from ..primitives.i18n import N_

ROLES = {
    "user": N_("User"),
    "helpdesk": N_("Help desk"),
    "auditor": N_("Auditor"),
    "admin": N_("Admin"),
    "sysadmin": N_("System admin"),
}
LEVELS = {
    "off": N_("No one"),
    "admins": N_("Admins and system admins"),
    "everyone": N_("Everyone"),
}
BULK_ACTIONS = {
    "invite": N_("Invite to choose a password"),
    "remind": N_("Remind to set up two-step verification"),
    "add_to_group": N_("Add to a group"),
    "remove_from_group": N_("Remove from a group"),
    "activate": N_("Activate"),
    "deactivate": N_("Deactivate"),
    "end_sessions": N_("End sessions"),
}
# Those who act without being users. Exports have the English.
ACTORS = (N_("nidan/server"), N_("nidan/command"), N_("nidan/directory"))
WAYS = {
    "password": N_("With the password alone."),
    "code": N_("With a code."),
    "recovery_key": N_("With the recovery key."),
    "pass": N_("With a pass."),
    "passkey": N_("With a passkey."),
    "trusted_browser": N_("On a trusted browser."),
    "setup": N_("By setting up two-step verification."),
    "legacy": N_("Through the legacy login."),
}
APP_OPTIONS = {
    "name": N_("Display name: %(value)s."),
    "url": N_("Address: %(value)s."),
    "public_paths": N_("Open to anyone: %(value)s."),
    "allow_preflight": N_("CORS preflights pass."),
    "require_passkey": N_("Needs a passkey."),
    "send_groups": N_("Told only of the groups: %(value)s."),
    "claims": N_("Own claims: %(value)s."),
    "checks_tokens_of": N_("Checks the tokens of: %(value)s."),
    "device_flow": N_("May use the device flow."),
    "fresh_minutes": N_("Needs a second step from the last %(value)s minutes."),
}
CHANGED = {
    "name": N_("Display name: %(old)s → %(new)s."),
    "role": N_("Role: %(old)s → %(new)s."),
    "groups": N_("Groups: %(old)s → %(new)s."),
    "given_name": N_("First name: %(old)s → %(new)s."),
    "family_name": N_("Last name: %(old)s → %(new)s."),
    "ends": N_("Last day: %(old)s → %(new)s."),
}
VERDICTS = {
    "wrong_group": N_("In no group that may open it."),
    **dict.fromkeys(("not_enrolled", "no_second_step"), N_("Needs two-step verification.")),
    "no_passkey": N_("Needs a passkey."),
    "not_fresh": N_("Needs a recent second step."),
}
PASSKEY_REFUSALS = {
    "unknown": N_("It is not registered here."),
    "other_user": N_("It belongs to another account."),
    "deactivated": N_("The account is deactivated."),
    "unverified": N_("Without the password, it needs a PIN or a fingerprint."),
    "counter": N_("Its counter did not rise, so the key may have been copied."),
    "challenge": N_("The request was too old, or already answered."),
    "origin": N_("It was used on a page at another address."),
    "signature": N_("The signed answer was not valid."),
    "malformed": N_("The answer could not be read."),
}
# How an imported user arrived.
ARRIVED = {"deactivated": N_("Arrived deactivated."), "enrolled": N_("Arrived with an app.")}
