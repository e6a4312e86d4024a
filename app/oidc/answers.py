"""How answers, refusals and faults look to an app: JSON that a script on any origin may read."""

import json
import logging
import re
from collections.abc import Mapping

from flask import Blueprint, Response, request
from sqlalchemy.exc import IntegrityError
from werkzeug.exceptions import HTTPException

from ..primitives.refusals import Busy, Fault
from ..sso import protocol
from ..sso.protocol import ProtocolError
from ..store.database import DATABASE_FAULTS, ROW_GONE

_PATHS = {
    *(protocol.DISCOVERY, protocol.JWKS, protocol.TOKEN),
    *(protocol.USERINFO, protocol.REVOKE, protocol.INTROSPECT),
    *(protocol.METADATA, protocol.WEBFINGER, protocol.DEVICE),
}
# Any origin is safe, since no cookie counts here.
_CORS = {"Access-Control-Allow-Origin": "*", "Access-Control-Expose-Headers": "WWW-Authenticate"}
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST",
    "Vary": "Access-Control-Request-Headers",
    "Access-Control-Max-Age": "7200",
}

log = logging.getLogger("nidan")


def install(oidc: Blueprint) -> None:
    oidc.register_error_handler(ProtocolError, _refusal)
    oidc.register_error_handler(HTTPException, _http_error)
    for fault in (*DATABASE_FAULTS, Fault):
        oidc.register_error_handler(fault, _unavailable)
    for error in (*ROW_GONE, IntegrityError):
        oidc.register_error_handler(error, _just_removed)
    oidc.before_app_request(_wrong_method)
    oidc.after_request(_answer_preflight)


def answer(body: Mapping[str, object], status: int = 200) -> Response:
    headers = _CORS | {"Pragma": "no-cache"}
    return Response(json.dumps(body), status, headers, content_type="application/json")


def ask_for_token() -> Response:
    """Answer a request with no token at all, whose challenge names no error (RFC 6750, 3.1)."""
    response = answer(ProtocolError("invalid_token", "Send an access token.").fields, 401)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _refusal(error: ProtocolError) -> Response:
    response = answer(error.fields, error.status)
    if error.status == 503:
        response.retry_after = Busy.retry_after
    elif request.path == protocol.USERINFO:
        response.headers["WWW-Authenticate"] = f'Bearer error="{error.code}"'
    elif error.status == 401:
        response.headers["WWW-Authenticate"] = 'Basic realm="clients"'
    return response


def _just_removed(_error: Exception) -> Response:
    """Answer a call whose client, session or grant another request removed under it."""
    code = "invalid_token" if request.path == protocol.USERINFO else "invalid_grant"
    return _refusal(ProtocolError(code, "The grant has just ended."))


def _unavailable(fault: Exception) -> Response:
    log.error("Cannot serve %s: %s", request.endpoint, getattr(fault, "orig", fault))
    return _refusal(ProtocolError("temporarily_unavailable", "Try again in a moment."))


def _http_error(error: HTTPException) -> Response:
    status = error.code or 500
    code = "server_error" if status >= 500 else "invalid_request"
    response = answer(ProtocolError(code, f"{error.name}.").fields, status)
    response.headers.extend((name, value) for name, value in error.get_headers() if name == "Allow")
    return response


def _wrong_method() -> Response | None:
    """Answer a wrong method in JSON. It matches no route, so it would get the error page."""
    error = request.routing_exception
    return (
        _http_error(error) if isinstance(error, HTTPException) and request.path in _PATHS else None
    )


def _answer_preflight(response: Response) -> Response:
    if request.method == "OPTIONS":
        named = request.headers.get("Access-Control-Request-Headers", "")
        allowed = named if re.fullmatch(r"[ -~]{1,4000}", named) else "Authorization, Content-Type"
        response.headers.update(_CORS | _PREFLIGHT | {"Access-Control-Allow-Headers": allowed})
    return response
