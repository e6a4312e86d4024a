"""The shapes and answers that the routes of the description share."""

Schema = dict[str, object]
Answers = dict[int, tuple[str, Schema | None]]

TEXT: Schema = {"type": "string"}
FLAG: Schema = {"type": "boolean"}
TIME: Schema = {"type": "string", "format": "date-time"}
# Said of a user with passkeys alone, who has no codes.
NO_APP = {"message": TEXT}


def fields(*texts: str, optional: dict[str, Schema] | None = None, **required: Schema) -> Schema:
    required = dict.fromkeys(texts, TEXT) | required
    return {"type": "object", "required": list(required), "properties": required | (optional or {})}


def list_of(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


_POLICY = {
    "block-requests": FLAG,
    "allowed-paths": list_of(TEXT),
    "allowed-users": list_of(TEXT),
    "show-warning-message": FLAG,
}
SCHEMAS = {
    "Error": fields("message", optional={"errorMessages": list_of(TEXT)}),
    "Locked": fields(elevationMethods=list_of({"enum": ["PASSWORD", "TOTP"]}), optional=NO_APP),
    "Setup": fields("conversationId", "secret", "url", "userName"),
    "Policy": fields(optional=_POLICY),
    "Token": fields(
        "name",
        id={"type": "integer"},
        createdAt=TIME,
        expiringAt=TIME,
        optional={"lastAccessedAt": TIME},
    ),
}
PARAMETERS: dict[str, Schema] = {
    "v": {"type": "string", "enum": ["1.0", "latest"]},
    "userName": {"type": "string", "minLength": 1},
    "id": {"type": "integer", "minimum": 1},
}

ERROR = named("Error")
# What any route may answer.
ANSWERS: Answers = {
    403: ("Not allowed for this caller, blocked Basic auth, or a browser on another origin", ERROR),
    413: ("The body is larger than 64 KiB", ERROR),
    429: ("Blocked after failed attempts; see Retry-After", ERROR),
    503: ("Overloaded, or the database is down; see Retry-After", ERROR),
}
DONE: Answers = {204: ("Done", None)}
STRANGER: Answers = {401: ("No valid credentials", ERROR)}
LOCKED: Answers = {
    401: ("No valid credentials, or no unlocked session", {"anyOf": [ERROR, named("Locked")]})
}
SETUP: Answers = {200: ("The secret for the app; `url` is its otpauth:// URI", named("Setup"))}
NEW_KEY: Answers = {200: ("The new recovery key", fields("recoveryCode"))}
WRONG: Answers = {401: ("Wrong, or already used", ERROR)}


def bad(meaning: str) -> Answers:
    return {400: (f"A malformed body, or {meaning}", ERROR)}
