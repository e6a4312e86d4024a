"""The pages of OpenID Connect: where apps send a browser, and what users see of their apps."""

from flask import Blueprint

from . import authorize, device, logout, own_apps, popups

blueprint = Blueprint("sso", __name__)
blueprint.after_app_request(popups.keep_opener)

for _module in (authorize, device, logout, own_apps):
    blueprint.register_blueprint(_module.blueprint)
