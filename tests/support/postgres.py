"""A real PostgreSQL in a temporary folder."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg

from .programs import Program, free_port, is_listening, require, wait_until


def pg_ctl():
    return require("pg_ctl", also_in=sorted(Path("/usr/lib/postgresql").glob("*/bin")))


class Postgres:
    def __init__(self, durable=False, standby_of=None):
        self._fsync = "on" if durable else "off"
        self._pg_ctl = pg_ctl()
        # PostgreSQL refuses to run as root, and root's pytest folders are closed to others.
        self._user = "nobody" if os.geteuid() == 0 else None
        parent = None if durable else os.environ.get("PYTEST_DEBUG_TEMPROOT")
        self.folder = Path(tempfile.mkdtemp(prefix="nidan-postgres-", dir=parent))
        if self._user:
            shutil.chown(self.folder, self._user)
        self.port = free_port()
        self._numbers = itertools.count()
        if standby_of:
            copy = [Path(self._pg_ctl).with_name("pg_basebackup"), "--write-recovery-conf"]
            copy += ["--checkpoint=fast", "--no-sync", "--pgdata", self.folder / "data"]
            copy += ["--dbname", standby_of.url_of("postgres")]
            subprocess.run(copy, check=True, user=self._user, cwd=self.folder)
        else:
            options = "--username=nidan --auth=trust -E UTF8 --locale=C --no-sync"
            self._control("init", "-o", options)
        self.start()

    def _control(self, *arguments):
        command = [self._pg_ctl, "--silent", "--pgdata", self.folder / "data", *arguments]
        subprocess.run(command, check=True, user=self._user, cwd=self.folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync={self._fsync}"
        self._control("start", "--wait", "--log", self.folder / "log", "-o", options)

    def stop(self):
        self._control("stop", "--wait", "--mode", "fast")

    def promote(self):
        self._control("promote", "--wait")

    def set_read_only(self, on=True):
        """Fence the server as a switchover does: its connections stay open."""
        with psycopg.connect(self.url_of("postgres"), autocommit=True) as connection:
            state = "on" if on else "off"
            connection.execute(f"ALTER SYSTEM SET default_transaction_read_only = {state}")
            connection.execute("SELECT pg_reload_conf()")
            wait_until(
                lambda: connection.execute("SHOW transaction_read_only").fetchone() == (state,)
            )

    @contextmanager
    def frozen(self):
        """Stop all its processes. The kernel still takes connections for them."""
        first = int((self.folder / "data/postmaster.pid").read_text().split()[0])
        os.kill(first, signal.SIGSTOP)
        stopped = [first]
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == first:
                    os.kill(child := int(stat.parent.name), signal.SIGSTOP)
                    stopped.append(child)
        try:
            yield
        finally:
            for process in stopped:
                os.kill(process, signal.SIGCONT)

    @contextmanager
    def pooler(self, mode, size):
        """Yield the port of a PgBouncer before this server."""
        port, ini = free_port(), self.folder / "pgbouncer.ini"
        ini.write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port} user=nidan\n[pgbouncer]\n"
            f"listen_addr=127.0.0.1\nlisten_port={port}\nunix_socket_dir=\nauth_type=any\n"
            f"pool_mode={mode}\ndefault_pool_size={size}\nmax_client_conn=500\n"
        )
        ini.chmod(0o644)
        program = Program([require("pgbouncer"), ini], self.folder / "pooler", user=self._user)
        try:
            program.wait_for(lambda: is_listening(port))
            yield port
        finally:
            program.kill()

    def remove(self):
        try:
            self._control("stop", "--wait", "--mode", "immediate")
        finally:
            shutil.rmtree(self.folder)

    def url_of(self, database):
        return f"postgresql://nidan@127.0.0.1:{self.port}/{database}"

    def new_database(self, copy_of="template1"):
        name = f"site{next(self._numbers)}"
        self._execute(f"CREATE DATABASE {name} TEMPLATE {copy_of.rpartition('/')[2]}")
        return self.url_of(name)

    def drop(self, url):
        """Right after use: files that have not reached the disk yet are far quicker to delete."""
        self._execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def _execute(self, statement):
        with psycopg.connect(self.url_of("postgres"), autocommit=True) as connection:
            connection.execute(statement)
