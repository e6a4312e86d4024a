"""Limits and headers for every request and response."""

from functools import cached_property
from typing import IO, Any, cast

from flask import Flask, Response, abort, request
from werkzeug.routing import IntegerConverter
from werkzeug.wsgi import LimitedStream

from ..primitives import clock, typed
from ..settings import settings
from . import cookie_header

LARGEST_BODY = 64 * 1024
# In the WSGI environment, from a server that knows it: when the request had arrived whole.
ARRIVED_AT = "nidan.arrived_at"

_HEADERS = {
    # No form-action: browsers apply it to the redirects after a form, which lead on to other apps.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class _RowId(IntegerConverter):
    """`<id:...>` in a route: a number that a database can hold."""

    regex = "[0-9]{1,18}"


class _Request(cookie_header.Request):
    @cached_property
    def stream(self) -> IO[bytes]:
        """Refuse a body of unknown length that passes the limit. Werkzeug would cut it short."""
        stream, limit = super().stream, self.max_content_length
        if self.content_length is None and limit and isinstance(stream, LimitedStream):
            return cast(IO[bytes], _EndsBefore(self.input_stream, limit + 1, is_max=True))
        return stream


class _EndsBefore(LimitedStream):
    """A body that is too large if it reaches the limit."""

    def readinto(self, b: Any) -> int | None:
        count = super().readinto(b)
        if self.is_exhausted:
            abort(413)
        return count


def install(app: Flask) -> None:
    app.request_class = _Request
    # A redirect to the merged spelling would be built from the Host header.
    app.url_map.merge_slashes = False
    app.url_map.converters["id"] = _RowId
    app.config.update(MAX_CONTENT_LENGTH=LARGEST_BODY)
    app.before_request(_drop_date_conditions)
    app.before_request(_note_arrival)
    app.teardown_request(_forget_arrival)
    app.after_request(_add_headers)


def _drop_date_conditions() -> None:
    """Ignore conditions by date: Werkzeug overflows on a huge year, and files have their ETag."""
    for header in ("HTTP_IF_MODIFIED_SINCE", "HTTP_IF_RANGE"):
        request.environ.pop(header, None)


def _note_arrival() -> None:
    clock.arrived_at.set(request.environ.get(ARRIVED_AT) or clock.now())


def _forget_arrival(_error: BaseException | None) -> None:
    clock.arrived_at.set(0)


def _add_headers(response: Response) -> Response:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if request.endpoint not in ("static", "logo") or response.status_code >= 400:
        response.headers["Cache-Control"] = "no-store"
    if settings().https:
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response


def is_cross_origin_change() -> bool:
    """Say whether a browser sent this change from another origin, a sibling host included."""
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return False
    site = request.headers.get("Sec-Fetch-Site")
    if site is not None and site not in ("same-origin", "none"):
        return True
    origin = request.headers.get("Origin")
    if origin is None or origin == settings().origin:
        return False
    # Without TLS, people also reach Nidan by names that BASE_URL does not have.
    return settings().https or origin.partition("://")[2] != request.host


def has_unusable_text() -> bool:
    """Say whether the path, query or form has text that cannot be stored, or a stray file."""
    try:
        values = "".join(
            text
            for texts in (*request.args.listvalues(), *request.form.listvalues())
            for text in texts
        )
    except UnicodeDecodeError:
        return True
    # A file in place of a field must not pass for a field that was left out.
    return not typed.is_storable(request.path + values) or bool(request.files.keys() - {"file"})
