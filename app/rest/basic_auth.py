"""The Basic-auth policy."""

from flask import Blueprint, Response

from ..accounts import basic_auth
from ..admin import site_policy
from ..admin.authority import require
from ..store.models import Permission
from .calls import VERSION, answer, body, flag, no_content, texts, visit

blueprint = Blueprint("basic_auth", __name__, url_prefix=f"/basicauth/{VERSION}/config")

# The key in JSON: the policy's field, and how it is read.
_KEYS = {
    "block-requests": ("blocked", flag),
    "allowed-paths": ("paths", texts),
    "allowed-users": ("users", texts),
    "show-warning-message": ("warn", flag),
}


@blueprint.before_request
def _system_admins_only() -> None:
    require(visit(), Permission.MANAGE_SETTINGS)


@blueprint.get("")
def show() -> Response:
    policy = basic_auth.policy()
    return answer(200, **{key: getattr(policy, field) for key, (field, _) in _KEYS.items()})


@blueprint.put("")
def change() -> Response:
    changes = {field: read(key) for key, (field, read) in _KEYS.items() if key in body()}
    site_policy.change_basic_auth(visit(), **changes)
    return no_content()
