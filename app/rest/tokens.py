"""The caller's personal access tokens."""

from flask import Blueprint, Response, jsonify

from ..accounts import access_tokens
from ..accounts.visits import require_unlocked
from ..primitives import clock
from ..store.models import AccessToken
from .calls import VERSION, answer, body, no_content, text, visit

blueprint = Blueprint("tokens", __name__, url_prefix=f"/pat/{VERSION}/tokens")


@blueprint.post("")
def create() -> Response:
    require_unlocked(visit())
    days = body().get("expirationDuration")
    token, secret = access_tokens.create(
        visit(), text("name"), str(access_tokens.DEFAULT_DAYS if days is None else days)
    )
    return answer(201, **_described(token), rawToken=secret)


@blueprint.get("")
def index() -> Response:
    return jsonify([_described(token) for token in access_tokens.of(visit().user)])


@blueprint.delete("/<id:token_id>")
def revoke(token_id: int) -> Response:
    access_tokens.revoke_own(visit(), token_id)
    return no_content()


def _described(token: AccessToken) -> dict[str, object]:
    used = {"lastAccessedAt": clock.as_iso(token.last_used_at)} if token.last_used_at else {}
    return {
        "id": token.id,
        "name": token.name,
        "createdAt": clock.as_iso(token.created_at),
        "expiringAt": clock.as_iso(token.expires_at),
        **used,
    }
