"""Nidan: self-hosted two-step login."""

import logging

from . import moved

moved.install()

from .primitives import libraries  # noqa: E402

with libraries.named_on_failure():
    from flask import Flask

    from . import background, gate, metrics, oidc, probes, rest, web
    from .admin import first_admin
    from .http import cookies, mounting, protection
    from .primitives import argon2_build
    from .primitives.refusals import Fault
    from .primitives.resources import RESOURCES
    from .settings import Settings
    from .settings.loading import load_settings
    from .store import database, home
    from .store.keyring import Keyring, keyring
    from .upkeep import startup

log = logging.getLogger("nidan")


def create_app(
    settings: Settings | None = None, *, greet: bool = True, chores: bool = True
) -> Flask:
    """Build the application for a server, print the start-up messages, and start the chores."""
    argon2_build.require_usable()
    app = create_core(settings or load_settings())
    site: Settings = app.extensions["settings"]
    with app.app_context():
        try:
            with home.faults_named():
                home.open_home()
                startup.apply_settings()
                if greet:
                    _greet()
        except Fault:
            home.close_home()
            raise
        cookies.install(app, site, keyring())
    protection.install(app)
    web.install(app, site)
    rest.install(app)
    oidc.install(app)
    app.register_blueprint(probes.blueprint)
    app.register_blueprint(metrics.blueprint)
    app.wsgi_app = mounting.under(site.base_path, gate.beside(app))  # type: ignore[method-assign,assignment]
    if chores:
        background.start(app)
    return app


def create_core(settings: Settings) -> Flask:
    """Build the bare application that commands use. Its database and keys are not yet opened."""
    logging.basicConfig(format="%(asctime)s %(name)s %(levelname)s %(message)s")
    log.setLevel(logging.INFO)
    app = Flask("nidan", root_path=str(RESOURCES), instance_path=str(settings.home))
    app.jinja_environment = web.templating.FlatEnvironment
    app.extensions.update(settings=settings, keyring=Keyring(settings.keys_folder))
    database.connect(app, settings)
    return app


def _greet() -> None:
    for warning in startup.warnings():
        log.warning(warning)
    if link := first_admin.link():
        print(
            f"Open this one-time link to create the first system admin:\n\n  {link}\n", flush=True
        )
