"""What commands run inside."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn

from .. import create_core
from ..accounts import endings, groups
from ..admin.authority import Operator
from ..primitives.progress import Progress
from ..settings.loading import load_settings
from ..store import home

OPERATOR = Operator()


@contextmanager
def unopened_home() -> Iterator[None]:
    with create_core(load_settings()).app_context(), home.faults_named():
        try:
            yield
        finally:
            home.close_home()


@contextmanager
def open_home() -> Iterator[None]:
    with unopened_home():
        home.open_home(beside_older=False)
        yield
        if word := groups.word_on_new():
            print(word, file=sys.stderr)
        for user in endings.left_without_link():
            print(endings.word_on_link(user), "Create another on their page.", file=sys.stderr)


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """Yield a function that draws a bar on standard error, if that is a terminal."""
    from tqdm import tqdm

    with ExitStack() as stack:
        bars: list[tqdm[NoReturn]] = []

        def show(done: int, total: int) -> None:
            if not bars:
                bar = tqdm(desc=title, unit=" rows", total=total, disable=not sys.stderr.isatty())
                bars.append(stack.enter_context(bar))
            bars[0].total = total
            bars[0].update(done - bars[0].n)

        yield show


def print_json_list(records: Iterable[object]) -> None:
    """Print each record as it comes, so that a long list takes no memory."""
    sys.stdout.write("[")
    for index, record in enumerate(records):
        sys.stdout.write(f"{',' if index else ''}\n  {json.dumps(record)}")
    sys.stdout.write("\n]\n")
