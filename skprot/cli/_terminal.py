"""What the commands say in the terminal."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from skprot._core.messages import one_line


def say(line: Any) -> None:
    print(one_line(line), flush=True)


@contextmanager
def showing_warnings() -> Iterator[list[str]]:
    """Show each warning once, on one line, and keep it for the report."""
    cautions: list[str] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (text := one_line(message)) not in cautions:
            cautions.append(text)
            print(f"skprot: warning: {text}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield cautions


class _FactPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The readers' notes come again among the facts.
        if record.name == "skprot.workflow":
            say(record.getMessage())


@contextmanager
def showing_facts() -> Iterator[None]:
    """Print what the workflow logs that it has recognised and assumed."""
    log, printer = logging.getLogger("skprot"), _FactPrinter()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(printer)
    try:
        yield
    finally:
        log.removeHandler(printer)
        log.setLevel(level)
