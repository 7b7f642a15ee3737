"""Running one example, and comparing what it prints with what its page shows."""

import io
import logging
import re
import shlex
import warnings
from contextlib import redirect_stderr, redirect_stdout
from decimal import Decimal
from unittest import mock

import pandas as pd

from skprot.cli import main

_PROGRESS = re.compile(r"[A-Z][^\n]*\w\.\.\.|[\w ]+: \d+/\d+(, about .* left)?")
_NUMBER = re.compile(r"(?<![\w.])(-?\d+\.\d+(?:e[-+]\d+)?)")
_WARNING = re.compile(r"\w*Warning: |skprot: warning: ")
# pandas would otherwise go by the size of the terminal.
_DISPLAY = ("display.width", 100, "display.max_columns", 20)


def run(example, names):
    """Give what it prints, with skprot's warnings and without its progress."""
    printed = io.StringIO()
    with (
        redirect_stdout(printed),
        redirect_stderr(printed),
        warnings.catch_warnings(),
        pd.option_context(*_DISPLAY),
    ):
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, kind, *_, **__: print(f"{kind.__name__}: {message}")
        if example.kind == "python":
            # The blank lines make a traceback give the line of the page.
            code = compile("\n" * example.line + example.source, "the page", "exec")
            # Python prints what is logged if nothing else handles it, but pytest does.
            with mock.patch.object(logging.getLogger("skprot"), "propagate", False):
                exec(code, names)
        elif example.kind == "console":
            program, *arguments = shlex.split(example.source.replace("\\\n", " "))
            assert program == "skprot", f"Line {example.line}: only skprot can be run."
            status = main(arguments)
            assert status == 0, f"Line {example.line} failed:\n{printed.getvalue()}"
    lines = [line.rstrip() for line in printed.getvalue().splitlines()]
    return "".join(f"{line}\n" for line in lines if not _PROGRESS.fullmatch(line))


def agrees(shown, printed):
    """Allow for other machines: spaces may differ, and a decimal by one in its last digit."""
    return _lines_agree(
        *([line for line in text.splitlines() if line] for text in (shown, printed))
    )


def _lines_agree(shown, printed):
    for place, line in enumerate(shown):
        if line == "...":
            warned = (n for n in range(place, len(printed)) if _WARNING.match(printed[n]))
            starts = range(place, next(warned, len(printed)) + 1)
            return any(_lines_agree(shown[place + 1 :], printed[start:]) for start in starts)
        if place == len(printed) or not _line_agrees(line, printed[place]):
            return False
    return len(shown) == len(printed)


def _line_agrees(shown, printed):
    one, other = (_NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    return one[::2] == other[::2] and all(
        abs(a - b) <= Decimal(1).scaleb(min(a.as_tuple().exponent, b.as_tuple().exponent))
        for a, b in zip(map(Decimal, one[1::2]), map(Decimal, other[1::2]), strict=True)
    )
