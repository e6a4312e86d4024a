"""Discovery, keys, tokens, userinfo, revocation and introspection."""

from flask import Blueprint, Response, abort, request

from ..http.clients import current_client
from ..settings import settings
from ..sso import discovery, exchange, grant_tokens, protocol, signing
from ..sso.protocol import ProtocolError
from .answers import answer, ask_for_token

blueprint = Blueprint("calls", __name__)


@blueprint.get(protocol.DISCOVERY)
@blueprint.get(protocol.METADATA)
def configuration() -> Response:
    return answer(discovery.document())


@blueprint.get(f"{protocol.METADATA}/<path:issuer_path>")
def configuration_of(issuer_path: str) -> Response:
    """RFC 8414 puts an issuer's own path after the well-known one."""
    if f"/{issuer_path}" != settings().base_path:
        abort(404)
    return configuration()


@blueprint.get(protocol.WEBFINGER)
def webfinger() -> Response:
    given = protocol.single_values(request.args.items(multi=True), ["resource"])
    if "resource" not in given:
        raise ProtocolError("invalid_request", "The parameter resource is missing.")
    response = answer(discovery.webfinger(given["resource"], request.args.getlist("rel")))
    response.content_type = "application/jrd+json"
    return response


@blueprint.post(protocol.DEVICE)
def device() -> Response:
    pairs, authorization = request.form.items(multi=True), request.headers.get("Authorization", "")
    return answer(exchange.begin_on_device(pairs, authorization, current_client()))


@blueprint.get(protocol.JWKS)
def keys() -> Response:
    return answer({"keys": signing.published()})


@blueprint.post(protocol.TOKEN)
def token() -> Response:
    return _exchange("token")


@blueprint.post(protocol.REVOKE)
def revoke() -> Response:
    return _exchange("revocation")


@blueprint.post(protocol.INTROSPECT)
def introspect() -> Response:
    return _exchange("introspection")


@blueprint.route(protocol.USERINFO, methods=("GET", "POST"))
def userinfo() -> Response:
    """Answer with the user's claims. The token is never read from the query, which proxies log."""
    scheme, _, rest = request.headers.get("Authorization", "").partition(" ")
    given = [rest.strip()] if scheme.lower() == "bearer" else []
    if request.method == "POST":
        given += request.form.getlist("access_token")
    if len(given) > 1:
        raise ProtocolError("invalid_request", "Send the access token once.")
    return answer(grant_tokens.userinfo(given[0])) if given else ask_for_token()


def _exchange(call: exchange.Call) -> Response:
    pairs, authorization = request.form.items(multi=True), request.headers.get("Authorization", "")
    return answer(exchange.answer(call, pairs, authorization))
