"""What load balancers ask. Neither route reads a cookie, or names a path or a host."""

import logging

from flask import Blueprint, Response, current_app, g

from .primitives.refusals import Fault
from .store import damage, home, key_files, writability
from .store.database import DATABASE_FAULTS, is_sqlite
from .store.keyring import keyring, needed_fingerprints

blueprint = Blueprint("probes", __name__)

_FAULTS: tuple[type[Exception], ...] = (*DATABASE_FAULTS, Fault)

log = logging.getLogger("nidan")


@blueprint.get("/healthz")
def healthy() -> Response:
    """Say that the process runs. A restart would not bring a database back, so none is asked."""
    return Response("ok\n", mimetype="text/plain")


@blueprint.get("/readyz")
def ready() -> Response:
    """Say whether the database is whole and takes writes, and this node has every key file."""
    if current_app.extensions.get("draining"):
        return _not_ready(": the server is stopping")
    g.decides_nothing = True
    try:
        if is_sqlite() and damage.is_known(home.sqlite_path()):
            raise Fault(f"The database file is damaged. {damage.WAY_OUT}")
        for fingerprint in needed_fingerprints():
            key_files.read(keyring().folder, fingerprint)
        if cause := writability.obstacle():
            log.error("Not ready: %s.", cause.value)
            return _not_ready(f": {cause.value}")
    except _FAULTS as fault:
        log.error("Not ready: %s", getattr(fault, "orig", fault))
        return _not_ready("")
    return Response("ready\n", mimetype="text/plain")


def _not_ready(why: str) -> Response:
    return Response(f"not ready{why}\n", 503, mimetype="text/plain")
