"""The URL map, for tests that try every route."""

import re


def page_routes(site, number=1):
    """(method, path, endpoint) for every page, with `number` for each part that varies."""
    return [
        (method, re.sub("<[^>]+>", str(number), rule.rule), rule.endpoint)
        for rule in site.app.url_map.iter_rules()
        if rule.endpoint.startswith("web.")
        for method in sorted(rule.methods & {"GET", "POST"})
    ]
