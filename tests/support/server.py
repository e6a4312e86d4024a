"""`nidan serve` as a real process, on the test's clock."""

import http.client
import os
import sys
from contextlib import closing, suppress
from pathlib import Path

from werkzeug import Request

from .programs import ROOT, Program, free_port, is_listening, wait_until
from .visitor import Visitor

NIDAN = (sys.executable, "-m", "app")


def process_environment(site, import_from=None, **settings):
    path = os.pathsep.join(map(str, filter(None, [ROOT / "tests/support/frozen", import_from])))
    shared = {"FROZEN_CLOCK": site.clock.file, "COMPILED_TEMPLATES": site.clock.file.parents[1]}
    own = {"PYTHONPATH": path} | {name: str(value) for name, value in shared.items()}
    return os.environ | own | site.environment(**settings)


class Server(Program):
    def __init__(self, site, folder, *flags, workers=1, port=None, command=NIDAN, **settings):
        self.port = port or free_port()
        self.base_url = settings.get("BASE_URL", f"http://localhost:{self.port}")
        super().__init__(
            [*command, "serve", "--port", self.port, "--workers", workers, *flags],
            folder,
            env=process_environment(site, **settings),
            cwd=ROOT if command is NIDAN else folder,
        )
        self._workers = workers

    def ready(self):
        # Each worker listens on a socket of its own.
        return self.wait_for(lambda: _listeners(self.port) >= self._workers and self._answers())

    def is_listening(self):
        return is_listening(self.port)

    def _answers(self):
        return is_listening(self.port) and self.visitor().get("/static/icon.svg").status == 200

    def kill(self):
        super().kill()
        wait_until(lambda: not is_listening(self.port))

    def workers(self):
        """The ids of the processes that serve."""
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, parent = stat.read_text().rpartition(")")[2].split()[:2]
                found += [int(stat.parent.name)] * (
                    int(parent) == self.process.pid and state != "Z"
                )
        return found

    def has_processes(self):
        """Say whether any of its processes still runs. One that no one has reaped does not."""
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, _parent, group = stat.read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.process.pid and state != "Z":
                    return True
        return False

    def visitor(self, **options):
        return Visitor(Forwarder(self.port), self.base_url, **options)


class Forwarder:
    """Passes a visitor's requests on to a port, each over a new connection."""

    def __init__(self, port):
        self.port = port

    def __call__(self, environ, start_response):
        request = Request(environ)
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            query = environ["QUERY_STRING"]
            target = environ["REQUEST_URI"].partition("?")[0] + (f"?{query}" if query else "")
            connection.request(request.method, target, request.get_data(), dict(request.headers))
            response = connection.getresponse()
            start_response(f"{response.status} {response.reason}", response.getheaders())
            return [response.read()]


def _listeners(port):
    try:
        return Path("/proc/net/tcp").read_text().count(f":{port:04X} 00000000:0000 0A")
    except FileNotFoundError:
        return sys.maxsize
