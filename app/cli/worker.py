"""The life of one worker of `nidan serve`: a start that waits out an outage, and the drain."""

import gc
import logging
import multiprocessing
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from .. import create_app
from ..http import bridge
from ..http.bridge import AsgiApplication, Receive, Scope, Send
from ..primitives import processes
from ..primitives.refusals import Fault
from ..settings import Settings

# More than may wait for a password hash, so that a flood of logins leaves threads for the rest.
THREADS = 64
SHUTDOWN_SECONDS = 30
RETRY_SECONDS = 1

log = logging.getLogger("nidan")


class Drain:
    """Puts off the stop after SIGTERM. It is true meanwhile, in every worker."""

    def __init__(self, seconds: int) -> None:
        self._seconds, self._begun = seconds, multiprocessing.RawValue("b", 0)

    def __bool__(self) -> bool:
        return bool(self._begun.value)

    def install(self) -> None:
        """Stand before the server's own handler. A second SIGTERM goes straight to that."""
        stop: Any = signal.getsignal(signal.SIGTERM)

        def begin(*arguments: object) -> None:
            self._begun.value = 1
            signal.signal(signal.SIGTERM, stop)
            timer = threading.Timer(self._seconds, stop, arguments)
            timer.daemon = True
            timer.start()

        if self._seconds:
            signal.signal(signal.SIGTERM, begin)


def application(settings: Settings, connections: int, drain: Drain) -> AsgiApplication:
    processes.end_with_parent(SHUTDOWN_SECONDS)
    gc.set_threshold(10_000)  # Reference counting frees nearly all that a request makes.

    def build() -> AsgiApplication:
        app = create_app(settings, greet=False)
        app.extensions["draining"] = drain
        # Forms that wait may take a quarter of the connections. The rest are for the gate.
        built: AsgiApplication = app.extensions["as_asgi"](THREADS, connections // 4)
        return built

    try:
        return build()
    except Fault as fault:  # The server would take a worker that exits for a crash loop.
        log.error("A worker cannot start yet, and answers 503 until it can: %s", fault)
        return _once_it_works(build)


def _once_it_works(build: Callable[[], AsgiApplication]) -> AsgiApplication:
    built: list[AsgiApplication] = []

    def keep_trying() -> None:
        while not built and threading.main_thread().is_alive():
            time.sleep(RETRY_SECONDS)
            try:
                built.append(build())
            except Fault:
                continue
            log.info("The worker has started.")

    async def meanwhile(scope: Scope, receive: Receive, send: Send) -> None:
        if built:
            await built[0](scope, receive, send)
        elif scope["path"].endswith("/healthz"):
            await bridge.say(scope, send, "200 OK", "ok")
        else:
            await bridge.say(scope, send, "503 Service Unavailable", "not ready")

    threading.Thread(target=keep_trying, name="start", daemon=True).start()
    return meanwhile
