"""What the commands say in the terminal."""

import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd


def one_line(message: Any) -> str:
    """Also keeps the control characters in a user's names from reaching the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(message))


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Show each warning once, on one line, and keep it for the report."""
    cautions: list[str] = []

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (text := one_line(message)) not in cautions:
            cautions.append(text)
            print(f"skprot: warning: {text}", file=sys.stderr)

    # The readers' notes are printed with the other facts.
    log, silence = logging.getLogger("skprot"), logging.NullHandler()
    log.addHandler(silence)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.filterwarnings("ignore", ".*selected no feature")
            warnings.showwarning = show
            yield cautions
    finally:
        log.removeHandler(silence)


def warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=2)


def say(line: Any) -> None:
    print(one_line(line), flush=True)


def progress(step: str, quiet: bool) -> None:
    if not quiet:
        print(f"{step}...", file=sys.stderr, flush=True)


def print_facts(facts: dict[str, str]) -> None:
    for heading, fact in facts.items():
        say(f"{heading}: {fact}")


def print_table(table: pd.DataFrame) -> None:
    shown = table.reset_index().map(lambda cell: one_line(cell) if isinstance(cell, str) else cell)
    shown = shown.rename(columns=one_line)
    print(shown.to_string(index=False, float_format="{:.3g}".format, max_colwidth=28))


def with_interval(metric: pd.Series) -> str:
    """Spell a row of an evaluation's ``metrics``."""
    return f"{metric['estimate']:.3f} (95% interval {metric['low']:.2f} to {metric['high']:.2f})"
