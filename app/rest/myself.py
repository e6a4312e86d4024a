"""The call that Jira clients make to test a credential."""

from flask import Blueprint, Response

from .calls import answer, visit

blueprint = Blueprint("myself", __name__)


@blueprint.get("/api/<any('2', '1.0', latest):v>/myself")
def show() -> Response:
    user = visit().user
    return answer(
        200,
        name=user.username,
        key=user.username_key,
        displayName=user.display_name,
        emailAddress=user.email,
        active=user.active,
    )
