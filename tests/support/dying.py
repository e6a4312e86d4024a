"""The application, in a server that kills itself at the database step that a request names."""

import os
import signal
import threading

from sqlalchemy import Engine, event
from sqlalchemy.orm import Session

from wsgi import app as nidan

_request = threading.local()


def _step(*_, **__):
    _request.steps_left = getattr(_request, "steps_left", 0) - 1
    if _request.steps_left == 0:
        os.killpg(0, signal.SIGKILL)


event.listen(Engine, "after_cursor_execute", _step)
event.listen(Session, "after_commit", _step)


def app(environ, start_response):
    _request.steps_left = int(environ.get("HTTP_X_DIE_AT", 0))
    return nidan(environ, start_response)
