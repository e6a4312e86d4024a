"""Work that every test's application would do anew, done once for the run."""

import gc
import os
import sys
from contextlib import suppress

from jinja2 import BytecodeCache
from sqlalchemy import Engine, NullPool, create_engine
from sqlalchemy.engine.default import DefaultDialect
from werkzeug.routing import Rule

from app.store import schema


class _CompiledTemplates(BytecodeCache):
    def __init__(self):
        self._code = {}

    def load_bytecode(self, bucket):
        bucket.code = self._code.get(bucket.key)

    def dump_bytecode(self, bucket):
        self._code[bucket.key] = bucket.code


COMPILED_TEMPLATES = _CompiledTemplates()


def install():
    compile_builder, builders = Rule._compile_builder, {}

    def compile_once(rule, append_unknown=True):
        key = rule.rule, repr(rule.defaults), append_unknown
        if key not in builders:
            builders[key] = compile_builder(rule, append_unknown)
        return builders[key]

    Rule._compile_builder = compile_once
    _share_compiled_sql()
    # Otherwise each server that a test starts compiles the whole source.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    gc.set_threshold(50_000)
    _keep_files_in_memory()


def _keep_files_in_memory():
    """Homes are written durably, and waiting for a disk proves nothing here."""
    with suppress(OSError):
        room = os.statvfs("/dev/shm")
        if room.f_bavail * room.f_frsize > 4 * 2**30 and not room.f_flag & os.ST_NOEXEC:
            os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")


def _share_compiled_sql():
    """SQLAlchemy files compiled statements by engine, and by the identity of its dialect."""
    Engine._compiled_cache = property(lambda _engine, shared={}: shared, lambda *_: None)
    DefaultDialect.__eq__ = lambda a, b: (type(a), a.paramstyle) == (type(b), b.paramstyle)
    DefaultDialect.__hash__ = lambda dialect: hash(type(dialect))


def migrate(url):
    """Makes a database that has the tables and nothing else, for tests to copy."""
    with create_engine(url, poolclass=NullPool).begin() as connection:
        schema.upgrade(connection)
