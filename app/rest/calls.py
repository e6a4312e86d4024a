"""What every route uses to read a call and to answer it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from flask import Response, g, jsonify, request

from ..accounts.visits import Visit
from ..primitives import typed
from ..primitives.refusals import Invalid, NotLoggedIn, WrongFactor
from ..store.models import User
from ..twostep.factors import NO_APP

VERSION = "<any('1.0', latest):v>"
TSV = f"/tsv/{VERSION}"


def visit() -> Visit:
    return cast(Visit, g.visit)


def body() -> dict[str, Any]:
    """Return the JSON body, whatever the Content-Type: `curl -d` does not say JSON."""
    if "body" not in g:
        try:
            g.body = json.loads(request.get_data().strip() or "{}")
        except (ValueError, RecursionError):
            g.body = None
    if not isinstance(g.body, dict):
        raise Invalid("The body must be a JSON object.")
    return cast(dict[str, Any], g.body)


def text(name: str, default: str | None = None) -> str:
    """Return a string field of the body. It is required unless it has a default."""
    value = body().get(name)
    return _checked(name, default if value is None else value)


def texts(name: str) -> list[str]:
    values = body().get(name)
    if not isinstance(values, list):
        raise Invalid(f"{name} must be a list of strings.")
    return [_checked(f"Each of {name}", value) for value in values]


def flag(name: str) -> bool:
    """Return a boolean field of the body, which real clients also send as a string."""
    word = str(body().get(name)).strip().lower()
    if word not in ("true", "false"):
        raise Invalid(f"{name} must be true or false.")
    return word == "true"


def _checked(name: str, value: object) -> str:
    if not isinstance(value, str) or not typed.is_storable(value):
        raise Invalid(f"{name} must be a string, without NUL.")
    return value


@contextmanager
def wrong_factor_is_401() -> Iterator[None]:
    """Answer a wrong factor with 401, where it authenticates the call. Elsewhere it is a 400."""
    try:
        yield
    except WrongFactor as refusal:
        raise NotLoggedIn(refusal.message) from None


def answer(status: int, **fields: object) -> Response:
    response = jsonify(fields)
    response.status_code = status
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def no_content() -> Response:
    response = Response(status=204)
    del response.headers["Content-Type"]
    return response


def word_on_no_app(user: User) -> dict[str, str]:
    """Return a `message` for a user with passkeys alone, which the contract has no word for."""
    return {"message": NO_APP} if user.enrollment and not user.enrollment.has_app else {}
