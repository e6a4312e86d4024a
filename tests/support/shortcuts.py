"""Work that every test's application would do anew, done once for the run."""

import gc
import os
import sys

from jinja2 import BytecodeCache
from sqlalchemy import NullPool, create_engine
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
    # Otherwise each server that a test starts compiles the whole source.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    gc.set_threshold(50_000)


def migrate(url):
    """Makes a database that has the tables and nothing else, for tests to copy."""
    with create_engine(url, poolclass=NullPool).begin() as connection:
        schema.upgrade(connection)
