"""Has a form show how long a block lasts, from the moment that it is opened."""

import math

from flask import g, request, session

from ..accounts import throttle
from ..accounts.password_check import username_for
from ..http.clients import current_client
from ..primitives import clock, curve
from ..primitives.refusals import Blocked


def show(blocked_until: float) -> None:
    if clock.is_running(blocked_until, curve.LONGEST_BLOCK):
        g.block = Blocked(blocked_until - clock.now())


def note_password(username: str, seconds: int) -> None:
    """Remember in the cookie which count blocks this browser's login form."""
    if seconds:
        name_hash = throttle.Attempt.of(username_for(username), "").name_hash
        session["blocked"] = name_hash, math.ceil(clock.now() + seconds)


def show_for_password() -> None:
    name_hash, until = session.get("blocked", ("", 0))
    if request.method != "POST" and until > clock.now():
        try:  # An admin may have lifted it.
            network = throttle.network_of(current_client().address)
            throttle.Counts(throttle.Attempt(name_hash, network, ""), 0)
        except Blocked as block:
            show(min(until, clock.now() + block.retry_after))
