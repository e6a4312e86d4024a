"""Describes the site as it is, in the file's own terms."""

import json
from typing import Any

import yaml

from ...accounts import apps, basic_auth, groups
from ...notices import history
from ...twostep import enforcement, trusted_browsers
from .. import app_admin, client_admin, passkey_rule
from . import reading

Site = dict[str, Any]


def current() -> Site:
    every = groups.every()
    return {
        "groups": [group.name for group in every if group.directory_id is None],
        "apps": [_whole(app_admin.as_record(app), reading.APP) for app in apps.every()],
        "clients": [
            _whole(client_admin.as_record(row) | {"max_days": row.max_days}, reading.CLIENT)
            for row in apps.every_client()
        ],
        "settings": settings({group.key: group.name for group in every}),
    }


def _whole(record: dict[str, object], keys: dict[str, reading.Reader]) -> dict[str, object]:
    """Name every option, so that the file also takes back one that is set by hand later."""
    values = {key: record.get(key) or reading.unset(reader) for key, reader in keys.items()}
    return {key: None if value == "" else value for key, value in values.items()}


def settings(names: dict[str, str]) -> Site:
    policy, rule, basic = enforcement.from_page(), passkey_rule.current(), basic_auth.policy()
    enforced, ruled = ([names.get(key, key) for key in one.groups] for one in (policy, rule))
    return {
        "enforcement": {"level": policy.level, "groups": enforced, "starts": policy.starts},
        "passkeys": {"admins": rule.admins, "groups": ruled, "starts": rule.starts or None},
        "trusted_browser_days": trusted_browsers.allowed_days(),
        "retention_days": history.retention_days(),
        "basic_auth": {
            "blocked": basic.blocked,
            "users": list(basic.users),
            "paths": list(basic.paths),
            "warn": basic.warn,
        },
    }


def as_yaml() -> str:
    return yaml.safe_dump(current(), sort_keys=False, allow_unicode=True, width=1 << 20)


def differences(before: Site, after: Site) -> list[str]:
    """Say what has changed between two descriptions, a line for each thing."""
    old, new = (_by_name(site) for site in (before, after))
    lines = [f"{name}: removed" for name in old if name not in new]
    for name, values in new.items():
        if name not in old:
            lines.append(f"{name}: added")
        elif changed := [key for key in values if values[key] != old[name][key]]:
            steps = (f"{key} {_shown(old[name][key])} → {_shown(values[key])}" for key in changed)
            lines.append(f"{name}: {'; '.join(steps)}")
    return lines


def _by_name(site: Site) -> dict[str, Site]:
    sections = {key: value for key, value in site["settings"].items() if isinstance(value, dict)}
    return {
        **{f"group {name}": {} for name in site["groups"]},
        **{f"app {app['host']}": app for app in site["apps"]},
        **{f"client {client['name']}": client for client in site["clients"]},
        **{f"settings {key}": value for key, value in sections.items()},
        "settings": {key: value for key, value in site["settings"].items() if key not in sections},
    }


def _shown(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
