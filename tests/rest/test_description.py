import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.rest.description import OPERATIONS

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


def test_the_description_has_every_route(site, visitor):
    def shape(path):
        return re.sub(r"<[^>]+>|\{\w+\}|(?<=/api/)2", "*", path)

    paths = visitor.call("GET", "/openapi.json").json["paths"]
    described = {
        (method.upper(), shape(f"/rest{path}")) for path in paths for method in paths[path]
    }
    assert described == {
        (method, shape(rule.rule))
        for rule in site.app.url_map.iter_rules()
        if rule.rule.startswith("/rest/") and rule.rule != "/rest/openapi.json"
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_generated_calls_get_no_server_error_and_no_undocumented_answer(
    site, sysadmin, admin_browser, mode
):
    site.start(TOLERATED_FAILURES=1000)
    [cookie] = [cookie for cookie in admin_browser.cookies if "gate" not in cookie.key]

    def as_admin(environ, start_response):
        environ.pop("HTTP_AUTHORIZATION", None)
        return site(environ | {"HTTP_COOKIE": f"{cookie.key}={cookie.value}"}, start_response)

    schema = schemathesis.openapi.from_wsgi("/rest/openapi.json", as_admin)
    schema.validate()
    statuses = set()
    for operation in OPERATIONS:
        method, path = operation.route.split()

        @seed(1)
        @settings(
            max_examples=8,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(case=schema[path][method].as_strategy(generation_mode=mode))
        def call(case):
            # Another version is another path, which the description says nothing of.
            if case.path_parameters and "v" in case.path_parameters:
                case.path_parameters["v"] = "latest"
            statuses.add(case.call_and_validate(checks=CHECKS).status_code)

        if operation.body or mode == schemathesis.GenerationMode.POSITIVE:
            call()
    assert {400, 401} <= statuses
