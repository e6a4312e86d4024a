"""/metrics, for Prometheus. It exists only while METRICS_TOKEN is set, and for that token alone."""

import hmac
import logging
from collections.abc import Iterator, Mapping
from typing import Any

from flask import Blueprint, Response, abort, g, request

from .settings import settings
from .store.database import DATABASE_FAULTS
from .upkeep import figures

blueprint = Blueprint("metrics", __name__)

log = logging.getLogger("nidan")


@blueprint.get("/metrics")
def show() -> Response:
    token = settings().metrics_token
    if token is None:
        abort(404)
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not hmac.compare_digest(
        given.strip().encode(), token.encode()
    ):
        challenge = {"WWW-Authenticate": "Bearer"}
        return Response("Send METRICS_TOKEN as a bearer token.\n", 401, challenge, "text/plain")

    from prometheus_client import generate_latest  # Most sites never need it.

    g.decides_nothing = True
    try:
        text = generate_latest(_Figures())
    except DATABASE_FAULTS as fault:
        log.error("No metrics: %s", getattr(fault, "orig", fault))
        return Response("The database does not answer.\n", 503, mimetype="text/plain")
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")


class _Figures:
    """Presents `figures.collect` as a collector for prometheus_client."""

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        for figure in figures.collect():
            kind = CounterMetricFamily if figure.name.endswith("_total") else GaugeMetricFamily
            if isinstance(figure.value, Mapping):
                family = kind(f"nidan_{figure.name}", figure.help, labels=[figure.label])
                for label, value in figure.value.items():
                    family.add_metric([label], value)
                yield family
            else:
                yield kind(f"nidan_{figure.name}", figure.help, figure.value)
