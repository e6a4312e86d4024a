"""What commands run inside."""

from collections.abc import Iterator
from contextlib import contextmanager

from .. import create_core
from ..operations.authority import Operator
from ..settings.loading import load_settings
from ..store import home

OPERATOR = Operator()


@contextmanager
def unopened_home() -> Iterator[None]:
    with create_core(load_settings()).app_context(), home.faults_named():
        yield


@contextmanager
def open_home() -> Iterator[None]:
    with unopened_home():
        home.open_home()
        yield
