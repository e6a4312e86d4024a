"""Puts the stored detail of an audit event into words, in the reader's language.

Details are stored and exported in a short form that scripts rely on, such as `role=user groups=`.
Each event has its own forms here, and a detail that fits none of them is shown as it is.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress

from ..primitives.i18n import N_, _, duration
from .events import Event
from .words import ACTORS, APP_OPTIONS, ARRIVED, CHANGED, PASSKEY_REFUSALS, VERDICTS, WAYS
from .words import BULK_ACTIONS as BULK_ACTIONS
from .words import LEVELS as LEVELS
from .words import ROLES as ROLES

_LONGEST_SHOWN = 1000


def _word(words: dict[str, str]) -> Callable[[str], str]:
    return lambda value: _(words[value]) if value in words else value


def _or_none(value: str) -> str:
    return _("none") if value in ("", "-") else value


def _changes(text: str) -> str:
    sentences = []
    for part in re.split(f"; (?=(?:{'|'.join(CHANGED)}): )", text):
        if not (change := re.fullmatch(f"({'|'.join(CHANGED)}): (.*?) → (.*)", part)):
            return text
        show = _word(ROLES) if change[1] == "role" else _or_none
        sentences.append(_(CHANGED[change[1]], old=show(change[2]), new=show(change[3])))
    return " ".join(sentences)


def _basic_auth(text: str) -> str:
    policy = json.loads(text)
    return " ".join(
        [
            _("Basic auth is blocked.") if policy["blocked"] else _("Basic auth is open to all."),
            _("Allowed users: %(names)s.", names=_or_none(", ".join(policy["users"]))),
            _("Allowed paths: %(paths)s.", paths=_or_none(", ".join(policy["paths"]))),
            _("Warning for admins: %(state)s.", state=_("On") if policy["warn"] else _("Off")),
        ]
    )


def _app_options(text: str) -> str:
    options = json.loads(text or "{}")
    return "".join(
        " " + _(sentence, value=", ".join(value) if isinstance(value, list) else value)
        for name, sentence in APP_OPTIONS.items()
        if (value := options.get(name))
    )


# How the value of a named group in a pattern is shown. Any other is shown as it is.
_VALUES: dict[str, Callable[[str], str]] = {
    "role": _word(ROLES),
    "level": _word(LEVELS),
    "way": _word(WAYS),
    "verdict": _word(VERDICTS),
    "cause": _word(PASSKEY_REFUSALS),
    "action": _word(BULK_ACTIONS),
    "groups": _or_none,
    "group_keys": lambda keys: _or_none(keys.replace(",", ", ")),
    "admitted": lambda names: names or _("All users"),
    "password_only": _word(
        {"True": N_("A password is enough."), "False": N_("Needs two-step verification.")}
    ),
    "wait": lambda seconds: duration(int(seconds)),
    "old": _or_none,
    "new": _or_none,
    "starts": _or_none,
    "note": _or_none,
    "ends": lambda day: day and " " + _("Last day: %(date)s.", date=day),
    "arrived": lambda words: "".join(" " + _(ARRIVED[word]) for word in words.split()),
    "former": lambda name: name and " " + _("Its name was %(name)s.", name=name),
    "who": lambda names: (
        names and f" {names[:_LONGEST_SHOWN]}{'…' * (len(names) > _LONGEST_SHOWN)}"
    ),
    "changes": _changes,
    "basic_auth": _basic_auth,
    "options": _app_options,
    "logout": _or_none,
    "backchannel": _or_none,
    "scopes": lambda names: names and " " + _("Scopes: %(names)s.", names=names),
    "max_days": lambda days: days and " " + _("A login lasts up to %(days)s days.", days=days),
}

_WAY = {"(?P<way>.+)": "%(way)s"}
_NAME = {"(?P<name>.+)": N_("Name: %(name)s.")}
_FROM_TO = {"(?P<old>.*?) → (?P<new>.*)": N_("From %(old)s to %(new)s.")}
_ADDRESS = {r"(?P<address>[\da-f]*[.:][\da-f.:]+)": N_("Last used from %(address)s.")}
_RECOVERY = {"RECOVERY_PASSWORD": N_("By the setting RECOVERY_PASSWORD.")}
_CREATED = r"role=(?P<role>\w+) groups=(?P<groups>.*?)(?: ends=(?P<ends>[\d-]{10}))?"
_ACCESS = r"(?P<app>.+?) groups=(?P<admitted>.*?) password_only=(?P<password_only>True|False)"
_APP = {
    _ACCESS + r"(?: options=(?P<options>\{.*\}))?": N_(
        "%(app)s is open to: %(admitted)s. %(password_only)s%(options)s"
    ),
    _ACCESS + " redirect_uris=(?P<login>.*) logout_redirect_uris=(?P<logout>.*)"
    " backchannel_logout_uri=(?P<backchannel>[^ ]*)(?: scopes=(?P<scopes>[a-z_ ]+))?"
    r"(?: max_days=(?P<max_days>[0-9]+))?(?: options=(?P<options>\{.*\}))?"
    "(?: was=(?P<former>.+))?": N_(
        "%(app)s is open to: %(admitted)s. %(password_only)s Redirect URIs: %(login)s. "
        "After a logout: %(logout)s. Back-channel logout: %(backchannel)s.%(scopes)s%(max_days)s"
        "%(options)s%(former)s"
    ),
    "(?P<app>.+) client_id=(?P<id>[^ ]+)": N_("%(app)s has the new client ID %(id)s."),
    "(?P<app>.+) new_secret=True": N_("%(app)s has a new secret."),
}
_WHICH_APP = {"(?P<app>.+)": N_("App: %(app)s.")}
_DEVICE = {"(?P<app>.+) device=(?P<value>.*)": N_("App: %(app)s. The device's address: %(value)s.")}
_KEY = {"(?P<key>.+)": N_("New key: %(key)s.")}
_UNDELIVERABLE = {"(?P<address>.+?): (?P<reason>.*)": N_("To %(address)s. The reason: %(reason)s")}

# For each event: the patterns of its details, each with its sentence. The first that fits is used.
_FORMS: dict[Event, dict[str, str]] = {
    Event.LOGIN: _WAY,
    Event.NEW_BROWSER: _WAY,
    Event.UNLOCKED: _WAY,
    Event.STEP_PROVED: _WAY,
    Event.WRONG_PASSKEY: {"(?P<cause>.+)": "%(cause)s"},
    Event.WRONG_PASSWORD: {
        "unlock": N_("While unlocking the settings."),
        "deactivated": N_("The account is deactivated."),
    },
    Event.WRONG_CODE: {
        r"clock off by -?(?P<minutes>\d+) min": N_(
            "The device's clock is about %(minutes)s minutes off."
        )
    },
    Event.BLOCKED: {
        r"(?P<wait>\d+) s": N_("For %(wait)s."),
        r"password (?P<wait>\d+) s": N_("For %(wait)s, at the password step."),
    },
    Event.UNBLOCKED: {"(?P<value>.+)": N_("Address: %(value)s.")},
    Event.SESSIONS_ENDED: _ADDRESS,
    Event.BROWSER_REVOKED: _ADDRESS,
    Event.PASS_ISSUED: {
        r"hours=(?P<hours>\d+) note=(?P<note>.*)": N_("Hours: %(hours)s. Recognised by: %(note)s")
    },
    Event.PASSKEY_ADDED: _NAME,
    Event.PASSKEY_RENAMED: _FROM_TO,
    Event.PASSKEY_REMOVED: _NAME,
    Event.TOKEN_CREATED: _NAME,
    Event.TOKEN_REVOKED: _NAME,
    Event.EMAIL_CHANGED: _FROM_TO,
    Event.EMAIL_REQUESTED: {"(?P<value>.+)": N_("Address: %(value)s.")},
    Event.USER_CREATED: {
        _CREATED + " imported(?P<arrived>(?: deactivated| enrolled)*)": N_(
            "Imported. Role: %(role)s. Groups: %(groups)s.%(ends)s%(arrived)s"
        ),
        _CREATED: N_("Role: %(role)s. Groups: %(groups)s.%(ends)s"),
        **_RECOVERY,
    },
    Event.USER_CHANGED: {"(?P<changes>.+)": "%(changes)s"},
    Event.USER_DELETED: _RECOVERY,
    Event.USERS_IMPORTED: {
        r"added=(?P<added>\d+) skipped=(?P<skipped>\d+)": N_(
            "Added: %(added)s. Skipped: %(skipped)s."
        )
    },
    Event.SETTINGS_CHANGED: {
        r"enforcement=(?P<level>\w+) groups=(?P<group_keys>.*) starts=(?P<starts>.*)": N_(
            "Two-step verification is required for: %(level)s. And for the groups: %(group_keys)s. "
            "Start date: %(starts)s."
        ),
        r"passkeys=(?P<level>\w+) groups=(?P<group_keys>.*) starts=(?P<starts>.*)": N_(
            "Passkeys are required for: %(level)s. And for the groups: %(group_keys)s. "
            "Start date: %(starts)s."
        ),
        r"retention_days=(?P<days>\d+)": N_("Days to keep events: %(days)s."),
        r"trusted_browser_days=(?P<days>\d+)": N_("Days to trust a browser: %(days)s."),
        r"basic_auth=(?P<basic_auth>\{.*\})": "%(basic_auth)s",
        r"(?P<setting>[A-Z0-9_]+): (?P<old>.*?) → (?P<new>.*)": N_(
            "At a start of the server, %(setting)s went from %(old)s to %(new)s."
        ),
    },
    Event.BULK_ACTION: {
        r"action=(?P<action>\w+) users=(?P<users>\d+) group=": N_("%(action)s. Users: %(users)s."),
        r"action=(?P<action>\w+) users=(?P<users>\d+) group=(?P<name>.+)": N_(
            "%(action)s: %(name)s. Users: %(users)s."
        ),
    },
    Event.BULK_ACTION_STOPPED: {
        r"action=(?P<action>\w+) done=(?P<done>\d+) users=(?P<users>\d+)": N_(
            "%(action)s. Done for %(done)s of %(users)s."
        )
    },
    Event.USER_RENAMED: _FROM_TO,
    Event.GROUP_RENAMED: _FROM_TO,
    Event.GROUP_DELETED: {
        r"(?P<name>.+?) members=(?P<members>\d+)(?: users=(?P<who>.+))?": N_(
            "Name: %(name)s. Members: %(members)s.%(who)s"
        ),
        **_NAME,
    },
    Event.APP_ADDED: _APP,
    Event.APP_CHANGED: _APP,
    Event.APP_REMOVED: _WHICH_APP,
    Event.APP_LOGIN: _WHICH_APP,
    Event.APP_OPENED: {
        r"(?P<app>\S+) token=(?P<name>.+)": N_("App: %(app)s. With the token %(name)s."),
        **_WHICH_APP,
    },
    Event.APP_REFUSED: {r"(?P<app>.+) reason=(?P<verdict>\w+)": N_("App: %(app)s. %(verdict)s")},
    **dict.fromkeys((Event.APP_DEVICE_APPROVED, Event.APP_DEVICE_DENIED), _DEVICE),
    Event.APP_ACCESS_REVOKED: _WHICH_APP,
    Event.APP_TOKEN_REUSED: _WHICH_APP,
    Event.DIRECTORY_SYNCED: {
        r"added=(?P<added>\d+) changed=(?P<changed>\d+) shut_out=(?P<out>\d+)": N_(
            "Added: %(added)s. Changed: %(changed)s. Shut out: %(out)s."
        )
    },
    Event.DIRECTORY_SYNC_HELD: {r"users=(?P<users>\d+)": N_("Users to be shut out: %(users)s.")},
    Event.DIRECTORY_LINKED: {"(?P<entry>.+)": N_("Entry: %(entry)s.")},
    Event.BACKUP_RESTORED: {
        r"(?P<day>[\d-]+)T(?P<time>[\d:]+)Z": N_("From the backup of %(day)s %(time)s UTC.")
    },
    Event.KEYS_ROTATED: _KEY,
    Event.SIGNING_KEY_ROTATED: _KEY,
    Event.KEYS_RESET: {"(?P<keys>.+)": N_("Lost keys: %(keys)s.")},
    Event.MAIL_UNDELIVERABLE: _UNDELIVERABLE,
    Event.LOGOUT_UNDELIVERABLE: _UNDELIVERABLE,
}


def in_words(event: str, detail: str) -> str:
    """Return the detail as sentences. One that fits no known form is returned as it is."""
    for pattern, sentence in _FORMS.get(Event(event), {}).items():
        if found := re.fullmatch(pattern, detail):
            values = found.groupdict("").items()
            with suppress(json.JSONDecodeError):  # A group's name may look like a part of the form.
                return _(sentence, **{name: _VALUES.get(name, str)(text) for name, text in values})
    return detail


def actor_in_words(actor: str) -> str:
    return _(actor) if actor in ACTORS else actor


def actor_named(text: str) -> str:
    """Return the stored name of an actor, from the one that pages show."""
    return next((actor for actor in ACTORS if _(actor) == text.strip()), text)
