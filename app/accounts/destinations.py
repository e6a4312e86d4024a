"""Where a login may lead."""

import re
from urllib.parse import parse_qsl, unquote

from ..primitives import hosts
from ..settings import settings
from ..store.models import App, OidcClient, Session, User, Way
from . import apps

LONGEST = 8192
# The page at which an app asks for a login through OpenID Connect. When it wants a new login, it
# is given this parameter: the number of the session that was not enough, or 0.
AUTHORIZE = "/oidc/authorize"
AFTER_SESSION = "nidan_after"
# The page at which such an app asks for a logout.
LOGOUT = "/oidc/logout"
# The page at which a user lets a device in. On the way back to it, `client_id` names the app.
DEVICE = "/device"


def own_page(target: str, *, any_page: bool = False) -> str | None:
    """Return `target` as a path on Nidan, if that is where it leads."""
    # Browsers drop tabs and line ends from a URL, so what has them is not what it seems.
    if len(target) > LONGEST or re.search(r"[\x00-\x1f\x7f]", target):
        return None
    site = settings()
    if target.startswith(f"{site.base_url}/"):
        target = target.removeprefix(site.origin)
    path = re.split("[?#]", target)[0]
    if not path.startswith("/") or re.search(r"//|\\|/\.\.?(/|$)", unquote(path)):
        return None
    # A login that ended on a login or logout page would only start again.
    if not any_page and unquote(path).removeprefix(site.base_path).startswith(
        ("/login/", "/logout")
    ):
        return None
    return target if path.startswith(f"{site.base_path}/") else site.base_path + target


def in_app(target: str) -> tuple[hosts.Address, App] | None:
    """Return `target` as an address in a registered app, if that is where it leads."""
    address = hosts.parse_url(target) if len(target) <= LONGEST else None
    if address is None or own_page(target) or (app := apps.at(address.host)) is None:
        return None
    return address, app


def client_request(target: str, page: str = AUTHORIZE) -> dict[str, str]:
    """Return the parameters of an app's request for a login, if `target` is one."""
    path, _, query = (own_page(target) or "").partition("?")
    return dict(parse_qsl(query)) if path == settings().base_path + page else {}


def is_logout_request(target: str) -> bool:
    return (own_page(target) or "").partition("?")[0] == settings().base_path + LOGOUT


def is_admin_page(target: str) -> bool:
    return (own_page(target) or "").startswith(f"{settings().base_path}/admin")


def refused_session(target: str) -> int | None:
    """Return the number of the newest session that `target` will not take, if it names one."""
    number = client_request(target).get(AFTER_SESSION, "")
    return int(number) if re.fullmatch("[0-9]{1,18}", number) else None


def _app_and_name(target: str) -> tuple[App | OidcClient, str] | None:
    given = client_request(target) or client_request(target, DEVICE)
    if client := apps.client_with(given.get("client_id", "")):
        return client, client.name
    found = in_app(target)
    return (found[1], found[1].name or found[0].host) if found else None


def app_name(target: str) -> str | None:
    """Return the name of the app that `target` leads to, for the login page to show."""
    return found[1] if (found := _app_and_name(target)) else None


def needing_setup(user: User, target: str) -> str | None:
    """Return the name of the app at `target`, if only a set-up keeps the user from it."""
    found = _app_and_name(target) if target and user.enrollment is None else None
    lacks = found and apps.verdict_for(found[0], user, Way.PASSWORD) is apps.Verdict.NOT_ENROLLED
    return found[1] if found and lacks else None


def step_missing(session: Session, target: str) -> tuple[apps.Verdict, str] | None:
    """Return what one more step would mend for the app at `target`, with the app's name."""
    found = _app_and_name(target) if target else None
    verdict = found and apps.verdict_on(found[0], session)
    return (verdict, found[1]) if found and verdict and verdict in apps.ONE_STEP_SHORT else None


def page_or_profile(target: str) -> str:
    """Return a page to go back to, which may well be a step of the login, or else the profile."""
    return own_page(target, any_page=True) or or_profile("")


def or_profile(target: str) -> str:
    """Return `target` if it leads to Nidan or a registered app, and otherwise the profile."""
    if found := in_app(target):
        return found[0].url
    return own_page(target) or f"{settings().base_path}/profile"
