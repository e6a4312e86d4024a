"""The one-time link that creates the first system admin."""

import hmac

from ..accounts import fields, passwords, users
from ..accounts.clients import Client
from ..notices.audit import Actor
from ..primitives import tokens
from ..primitives.i18n import _
from ..primitives.refusals import NotFound
from ..settings import settings
from ..store import site_values
from ..store.database import transaction
from ..store.keyring import keyring
from ..store.models import Role
from . import user_admin
from .authority import LOCK
from .user_admin import FIRST_ADMIN_LINK, Details


def link() -> str | None:
    """Return the link, the same on every worker and after a restart. None once there is a user."""
    if users.any_exist():
        return None
    with transaction(LOCK):
        if site_values.read(FIRST_ADMIN_LINK) is None:
            site_values.write(FIRST_ADMIN_LINK, tokens.new_token())
    return f"{settings().base_url}/setup?token={_token()}"


def require_valid(token: str) -> None:
    expected = _token()
    if (
        expected is None
        or users.any_exist()
        or not hmac.compare_digest(token.encode(), expected.encode())
    ):
        raise NotFound(_("This link is not valid, or has already been used."))


def create(token: str, username: str, details: Details, password: str, client: Client) -> None:
    require_valid(token)
    username = fields.username(username)
    password_hash = passwords.hash_new(password, username, details.name, details.email)
    with transaction(LOCK):
        require_valid(token)
        sysadmin = Details(details.name, details.email, Role.SYSADMIN)
        by = Actor(username, client.address, in_charge=True)
        user_admin.create(by, username, sysadmin, password_hash)


def _token() -> str | None:
    seed = site_values.read(FIRST_ADMIN_LINK)
    return None if seed is None else keyring().derive("first admin", seed)[:40]
