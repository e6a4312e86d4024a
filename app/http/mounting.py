"""Serves the application under the path of BASE_URL, whether or not a proxy strips that path."""

from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment


def under(base_path: str, app: WSGIApplication) -> WSGIApplication:
    if not base_path:
        return app

    def mounted(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
        if f"{path}/".startswith(f"{base_path}/"):
            path = path.removeprefix(base_path)
        environ["SCRIPT_NAME"], environ["PATH_INFO"] = base_path, path or "/"
        return app(environ, start_response)

    return mounted
