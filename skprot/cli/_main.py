"""The ``skprot`` command."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import TextIOWrapper

from skprot._core.messages import one_line, spelling_options
from skprot.cli._arguments import as_flag, parse_arguments
from skprot.cli._terminal import showing_facts, showing_warnings
from skprot.exceptions import OptionError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        flags = parse_arguments(argv)
        with (
            spelling_options(as_flag),
            showing_facts(),
            showing_warnings() as cautions,
            _sparing_the_collector(),
        ):
            flags.run(flags, cautions)
    except (ValueError, ImportError, OSError, MemoryError) as error:
        reason = (
            f"{error.filename}: {error.strerror}."
            if isinstance(error, OSError) and error.filename
            else error
        )
        print(f"skprot: error: {one_line(reason) or 'Out of memory.'}", file=sys.stderr)
        return 2 if isinstance(error, OptionError) else 1
    except KeyboardInterrupt:
        print("skprot: interrupted.", file=sys.stderr)
        return 130
    return 0


@contextmanager
def _sparing_the_collector() -> Iterator[None]:
    """Look for cyclic garbage less often: walking all the libraries' objects is slow."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
