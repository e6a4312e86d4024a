"""Serves the OpenAPI description, built from the table in `description`."""

import re

from flask import Blueprint, Response, current_app, jsonify

from ..http.access import public
from ..settings import settings
from .description import OPERATIONS, Operation
from .schemas import ANSWERS, PARAMETERS, SCHEMAS

blueprint = Blueprint("openapi", __name__)


@blueprint.get("/openapi.json")
@public
def show() -> Response:
    paths: dict[str, dict[str, object]] = {}
    for operation in OPERATIONS:
        method, path = operation.route.split()
        paths.setdefault(path, {})[method.lower()] = _described(operation)
    cookie = current_app.config["SESSION_COOKIE_NAME"]
    schemes = {
        "cookie": {"type": "apiKey", "in": "cookie", "name": cookie},
        "token": {"type": "http", "scheme": "bearer"},
        "basic": {"type": "http", "scheme": "basic"},
    }
    return jsonify(
        openapi="3.1.0",
        info={"title": "Nidan REST API", "version": "1.0"},
        servers=[{"url": f"{settings().base_url}/rest"}],
        paths=paths,
        components={"schemas": SCHEMAS, "securitySchemes": schemes},
    )


def _described(operation: Operation) -> dict[str, object]:
    answers = ANSWERS | operation.answers
    described: dict[str, object] = {
        "summary": operation.summary,
        "security": [{scheme: []} for scheme in operation.callers],
        "parameters": [
            {"name": name, "in": "path", "required": True, "schema": PARAMETERS[name]}
            for name in re.findall(r"\{(\w+)\}", operation.route)
        ],
        "responses": {
            str(status): {"description": meaning, **(_json(schema) if schema else {})}
            for status, (meaning, schema) in answers.items()
        },
    }
    if operation.body:
        described["requestBody"] = {"required": True, **_json(operation.body)}
    return described


def _json(schema: object) -> dict[str, object]:
    return {"content": {"application/json": {"schema": schema}}}
